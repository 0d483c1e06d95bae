// The loops of the noise's network. Compiled once per instruction set, with CGSWS_ISA naming it.
#include "kernels/level.hpp"

#include "kernels/lanes.hpp"
#include "kernels/math.hpp"

namespace cgsws::CGSWS_ISA {
namespace {

constexpr float kLargestDifference = 1e6;  // a wilder one tells no more

template <class T>
CGSWS_INLINE T limited(T value) {
  return smaller<T>(kLargestDifference, larger<T>(-kLargestDifference, value));
}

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
    result[k] = static_cast<float>(limited(sum * (factor / __builtin_sqrt(variance))));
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

float pool(const float* values, Index count, float factor, Cells cells, float floor, float* powers,
           float* logs) {
  const Index total = cells.count * cells.size, first = (total - count) / 2, pairs = total / 2;
  const Scratch<float> squares(total + Index{2} * kLanes), products(pairs + kLanes);
  Floats sums{};
  for (Index k = 0; k < count; k += kLanes) {
    const Floats value = factor * load_some(values + k, count - k);
    const Floats square = smaller(value * value, splat(kLargestDifference * kLargestDifference));
    store(&squares[first + k], square + floor), sums += square;
  }
  for (Index k = first + count, from = k - 1, step = -1; k < total; ++k, from += step) {
    if (from < first) step = 1, ++from;  // few values are reflected again
    squares[k] = squares[from];
  }
  store(&squares[total], splat(1)), store(&squares[total + kLanes], splat(1));
  for (Index k = 0; k < first; ++k) squares[first - 1 - k] = squares[first + k];
  for (Index k = 0; k < pairs; k += kLanes) {
    float even[kLanes], odd[kLanes];
    deinterleave(&squares[2 * k], kLanes, even, odd);
    store(&squares[k], (load<Floats>(even) + load<Floats>(odd)) / 2);
    store(&products[k], log(load<Floats>(even) * load<Floats>(odd)) / 2);
  }
  for (Index left = pairs / 2; left >= cells.count; left /= 2)
    halve(squares.data(), left), halve(products.data(), left);
  for (Index k = 0; k < cells.count; k += kLanes) {
    store_some(powers + k, log(load_some(&squares[k], cells.count - k)), cells.count - k);
    store_some(logs + k, load_some(&products[k], cells.count - k), cells.count - k);
  }
  return lane_sum(sums) / static_cast<float>(count);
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
  return {lane_sum(sums), lane_sum(pairs)};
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

void mix(const float* cells, Index count, const float* weights, float* outputs) {
  constexpr Index kStrip = 32;
  alignas(kBytes) float both[kStrip][2 * kChannels];
  for (Index first = 0; first < count; first += kStrip) {
    const Index size = smaller(kStrip, count - first);
    for (Index c = first; c < first + size; ++c) {
      const float *left = cells + larger<Index>(c - 1, 0) * kChannels,
                  *right = cells + smaller(c + 1, count - 1) * kChannels;
      for (Index i = 0; i < kChannels; i += kLanes) {
        store(&both[c - first][i], load<Floats>(cells + c * kChannels + i));
        store(&both[c - first][kChannels + i],
              (load<Floats>(left + i) + load<Floats>(right + i)) / 2);
      }
    }
    layer(both[0], size, 2 * kChannels, weights, 0, outputs + first * kChannels);
    for (Index i = first * kChannels; i < (first + size) * kChannels; ++i) outputs[i] += cells[i];
  }
}

}  // namespace

extern const LevelKernels kLevelKernels{differences, pool, mismatch, layer, mix};

}  // namespace cgsws::CGSWS_ISA
