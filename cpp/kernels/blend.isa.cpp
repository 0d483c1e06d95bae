// The blend's kernels. Compiled once per instruction set, with CGSWS_ISA naming it.
#include "kernels/blend.hpp"

#include "kernels/lanes.hpp"
#include "kernels/random.hpp"

namespace cgsws::CGSWS_ISA {
namespace {

constexpr Index kPairs = kBankTaps / 2;
constexpr Index kStrip = 256;  // values at the lower rate, whose inputs stay in the nearest cache
constexpr Index kStripInputs = kStrip + kMaxLanes;

// Daubechies's least asymmetric filter with eight vanishing moments.
constexpr float kLow[kBankTaps] = {
    -0.00338241595F, -0.000542132332F, 0.0316950878F,    0.00760748732F,
    -0.143294238F,   -0.0612733591F,   0.481359651F,     0.777185752F,
    0.364441895F,    -0.0519458381F,   -0.0272190299F,   0.0491371797F,
    0.00380875201F,  -0.0149522583F,   -0.000302920515F, 0.00188995033F};

constexpr float high_tap(Index l) { return kLow[kBankTaps - 1 - l] * (l % 2 == 0 ? 1.0F : -1.0F); }

// The `count` values from `first` on: in place, or else in `spare` with their zeros.
const float* read(Padded input, Index first, Index count, float* spare) {
  if (input.begin <= first && first + count <= input.end)
    return input.values + (first - input.begin);
  __builtin_memset(spare, 0, count * sizeof(float));
  const Index begin = larger(first, input.begin), end = smaller(first + count, input.end);
  if (begin < end) {
    __builtin_memcpy(spare + (begin - first), input.values + (begin - input.begin),
                     (end - begin) * sizeof(float));
  }
  return spare;
}

Index whole_vectors(Index count) { return (count + kLanes - 1) / kLanes * kLanes; }

void halve(Padded input, Index count, float* low, float* high) {
  alignas(kBytes) float spare[2 * kStripInputs], even[kStripInputs] = {}, odd[kStripInputs] = {};
  for (Index first = 0; first < count; first += kStrip) {
    const Index size = smaller(kStrip, count - first), pairs = whole_vectors(size) + kPairs;
    const float* x = read(input, 2 * first, 2 * pairs, spare);
    deinterleave(x, pairs, even, odd);
    for (Index k = 0; k < size; k += kLanes) {
      Floats lows[2] = {}, highs[2] = {};
#pragma GCC unroll 16
      for (Index l = 0; l < kBankTaps; ++l) {
        const auto values = load<Floats>((l % 2 == 0 ? even : odd) + k + l / 2);
        lows[l % 2] += kLow[l] * values;
        highs[l % 2] += high_tap(l) * values;
      }
      store_some(low + first + k, lows[0] + lows[1], size - k);
      if (high != nullptr) store_some(high + first + k, highs[0] + highs[1], size - k);
    }
  }
}

void redouble(Padded low, Padded high, Index count, float* output) {
  alignas(kBytes) float spares[2][kStripInputs], pairs[2 * kStrip];
  for (Index first = 0; first < count; first += kStrip) {
    const Index size = smaller(kStrip, count - first), inputs = whole_vectors(size) + kPairs;
    const float* lows = read(low, first, inputs, spares[0]);
    const float* highs = read(high, first, inputs, spares[1]);
    for (Index k = 0; k < size; k += kLanes) {
      Floats of_low[2] = {}, of_high[2] = {};
#pragma GCC unroll 16
      for (Index l = 0; l < kBankTaps; ++l) {
        const Index from = k + kPairs - 1 - l / 2;
        of_low[l % 2] += kLow[l] * load<Floats>(lows + from);
        of_high[l % 2] += high_tap(l) * load<Floats>(highs + from);
      }
      interleave<false>(of_low[0] + of_high[0], of_low[1] + of_high[1], pairs + 2 * k);
    }
    __builtin_memcpy(output + 2 * first, pairs, 2 * size * sizeof(float));
  }
}

void draw_noise(std::uint64_t key, Index half, float* values) {
  for (Index k = 0; k < half; k += kLanes) {
    LaneRandom random(key, k);
    Floats first, second;
    normals(random, first, second);
    store_some(values + k, first, half - k);
    store_some(values + half + k, second, half - k);
  }
}

CGSWS_INLINE double dot(const double* a, const double* b, Index count) {
  constexpr Index kWidth = kLanesOf<double>;
  Doubles even{}, odd{};
  Index k = 0;
  for (; k + 2 * kWidth <= count; k += 2 * kWidth) {
    even += load<Doubles>(a + k) * load<Doubles>(b + k);
    odd += load<Doubles>(a + k + kWidth) * load<Doubles>(b + k + kWidth);
  }
  double sum = lane_sum(even + odd);
  for (; k < count; ++k) sum += a[k] * b[k];
  return sum;
}

double reflect(double reflection, Index count, double* __restrict forward,
               double* __restrict backward) {
  for (Index k = 0; k < count; ++k) {
    const double error = forward[k];
    forward[k] -= reflection * backward[k];
    backward[k] -= reflection * error;
  }
  return dot(forward + 1, backward, count - 1);
}

// A vector of predictions at a time, from the values that are known before the first of them. One
// by one, each would wait for the sum before it.
void predict(const double* coefficients, Index order, Index count, double* values) {
  constexpr Index kAhead = 16, kWidth = kLanesOf<double>, kVectors = kAhead / kWidth;
  [[maybe_unused]] const FlushSubnormals flush;
  // Row i holds the weights of known value i in each prediction.
  const Scratch<double> weights(order * kAhead);
  for (Index ahead = 0; ahead < kAhead; ++ahead) {
    const double newest = ahead == 0 || order == 0 ? 1 : weights[(order - 1) * kAhead + ahead - 1];
    for (Index i = order - 1; i >= 0; --i) {
      const double older = ahead > 0 && i > 0 ? weights[(i - 1) * kAhead + ahead - 1] : 0;
      weights[i * kAhead + ahead] = older + newest * coefficients[i];
    }
  }
  for (Index first = 0; first < count; first += kAhead) {
    Doubles sums[kVectors] = {};
    for (Index i = 0; i < order; ++i) {
      for (Index v = 0; v < kVectors; ++v) {
        sums[v] += values[first + i] * load<Doubles>(&weights[i * kAhead + v * kWidth]);
      }
    }
    __builtin_memcpy(values + order + first, sums, smaller(kAhead, count - first) * sizeof(double));
  }
}

}  // namespace

extern const BlendKernels kBlendKernels = {halve, redouble, draw_noise, reflect, predict};

}  // namespace cgsws::CGSWS_ISA
