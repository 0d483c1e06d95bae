// The loops of the noise's network. Compiled once per instruction set, with CGSWS_ISA naming it.
#include "kernels/level.hpp"

#include "kernels/lanes.hpp"
#include "kernels/math.hpp"

namespace cgsws::CGSWS_ISA {
namespace {

constexpr double kLargestDifference = 1e6;  // a wilder one tells no more

// The weight of point j in the divided difference of all the times t.
template <int kOrder>
CGSWS_INLINE double coefficient(int j, const double (&t)[kOrder + 1]) {
  double product = 1;
#pragma GCC unroll 8
  for (int i = 0; i <= kOrder; ++i) product *= i == j ? 1 : t[j] - t[i];
  return 1 / product;
}

template <int kOrder, bool kIsEven>
void differences_of(const Points& points, Index stride, double factor, float* __restrict result) {
  const double *y = points.values, *times = points.times, *variances = points.variances;
  for (Index k = 0, count = points.count - kOrder * stride; k < count; ++k) {
    double t[kOrder + 1], sum = 0, variance = 0;
#pragma GCC unroll 8
    for (int j = 0; j <= kOrder; ++j) t[j] = kIsEven ? j : times[k + j * stride];
#pragma GCC unroll 8
    for (int j = 0; j <= kOrder; ++j) {
      const double c = coefficient<kOrder>(j, t);
      sum += c * (y[k + j * stride] - y[k]);
      variance += c * c * (kIsEven ? 1 : variances[k + j * stride]);
    }
    const double scaled = sum * (factor / __builtin_sqrt(variance));
    result[k] =
        static_cast<float>(smaller(larger(scaled, -kLargestDifference), kLargestDifference));
  }
}

template <int kOrder>
void differences_of(const Points& points, Index stride, double factor, float* result) {
  points.times == nullptr ? differences_of<kOrder, true>(points, stride, factor, result)
                          : differences_of<kOrder, false>(points, stride, factor, result);
}

void differences(const Points& points, int order, Index stride, double factor, float* result) {
  if (order == 1) differences_of<1>(points, stride, factor, result);
  if (order == 2) differences_of<2>(points, stride, factor, result);
  if (order == 4) differences_of<4>(points, stride, factor, result);
  if (order == 6) differences_of<6>(points, stride, factor, result);
}

// In place, since each mean lands behind the values that are still to be read.
void halve(float* values, Index count) {
#ifndef __clang__
#pragma GCC ivdep
#endif
  for (Index k = 0; k < count; ++k) values[k] = (values[2 * k] + values[2 * k + 1]) / 2;
}

void pool(Index cells, Index size, float floor, float* powers, float* logs) {
  const Index pairs = cells * size / 2;
#ifndef __clang__
#pragma GCC ivdep
#endif
  for (Index k = 0; k <= ((pairs - 1) | (kLanes - 1)); ++k) {
    const float a = powers[2 * k] * powers[2 * k] + floor,
                b = powers[2 * k + 1] * powers[2 * k + 1] + floor;
    powers[k] = (a + b) / 2, logs[k] = a * b;
  }
  for (Index k = 0; k < pairs; k += kLanes) store(logs + k, log(load<Floats>(logs + k)) / 2);
  for (Index count = pairs / 2; count >= cells; count /= 2)
    halve(powers, count), halve(logs, count);
  for (Index k = 0; k < cells; k += kLanes) store(powers + k, log(load<Floats>(powers + k)));
}

Mismatch mismatch(const float* values, Index count, Index lag) {
  Floats sums{}, pairs{};
  for (Index k = 0; k + lag < count; k += kLanes) {
    const Floats change = load<Floats>(values + k + lag) - load<Floats>(values + k);
    const Floats distance = larger(change, -change);
    const Ints counts = distance >= 0;
    sums += counts ? distance : 0;
    pairs += counts ? splat(1) : 0;
  }
  return {static_cast<float>(total(sums)), static_cast<float>(total(pairs))};
}

// So many inputs at once keep the multipliers busy.
template <Index kInputs>
CGSWS_INLINE void layer_of(const float* inputs, Index width, const float* weights, float floor,
                           float* outputs) {
  constexpr Index kParts = kChannels / kLanes;
  Floats sums[kInputs][kParts];
  for (auto& row : sums)
    for (Index p = 0; p < kParts; ++p)
      row[p] = load<Floats>(weights + width * kChannels + p * kLanes);
  for (Index j = 0; j < width; ++j)
    for (Index i = 0; i < kInputs; ++i)
      for (Index p = 0; p < kParts; ++p)
        sums[i][p] += inputs[i * width + j] * load<Floats>(weights + j * kChannels + p * kLanes);
  for (Index i = 0; i < kInputs; ++i)
    for (Index p = 0; p < kParts; ++p)
      store(outputs + i * kChannels + p * kLanes, larger(sums[i][p], splat(floor)));
}

void layer(const float* inputs, Index count, Index width, const float* weights, float floor,
           float* outputs) {
  constexpr Index kTogether = Index{8} * kLanes / kChannels;
  Index k = 0;
  for (; k + kTogether <= count; k += kTogether)
    layer_of<kTogether>(inputs + k * width, width, weights, floor, outputs + k * kChannels);
  for (; k < count; ++k)
    layer_of<1>(inputs + k * width, width, weights, floor, outputs + k * kChannels);
}

}  // namespace

extern const LevelKernels kLevelKernels{differences, pool, mismatch, layer};

}  // namespace cgsws::CGSWS_ISA
