// The passes over samples. Compiled once per instruction set, with CGSWS_ISA naming it.
#include "kernels/samples.hpp"

#include "kernels/lanes.hpp"

namespace cgsws::CGSWS_ISA {
namespace {

constexpr Index kWidth = kLanesOf<double>;

// Joins term(zero, k) over the places k up to `count`, where the type of `zero` is the vector to
// use. Four at a time, so that they do not wait for each other. `start` must leave a join
// unchanged.
template <class Term, class Join>
CGSWS_INLINE double reduce(Index count, double start, Term term, Join join) {
  Doubles parts[4];
  for (Doubles& part : parts) part = start - Doubles{};
  Index k = 0;
  for (; k + 4 * kWidth <= count; k += 4 * kWidth) {
    for (Index v = 0; v < 4; ++v) parts[v] = join(term(Doubles{}, k + v * kWidth), parts[v]);
  }
  const Doubles lanes = join(join(parts[0], parts[1]), join(parts[2], parts[3]));
  for (int lane = 0; lane < kWidth; ++lane) start = join(lanes[lane], start);
  for (; k < count; ++k) start = join(term(0.0, k), start);
  return start;
}

// A NaN in the first place is passed over.
constexpr auto kMost = [](auto a, auto b) { return larger(a, b); };
constexpr auto kLeast = [](auto a, auto b) { return smaller(a, b); };
constexpr auto kSum = [](auto a, auto b) { return a + b; };

template <class V>
CGSWS_INLINE V magnitude(V value) {
  return larger(value, -value);
}

// A sum of sizes is NaN only if one of them is.
bool has_nan(const double* values, Index count) {
  const auto size = [&](auto zero, Index k) { return magnitude(load<decltype(zero)>(values + k)); };
  return __builtin_isnan(reduce(count, 0, size, kSum)) != 0;
}

Extremes extremes(const double* values, Index count) {
  const auto value = [&](auto zero, Index k) { return load<decltype(zero)>(values + k); };
  return {reduce(count, __builtin_inf(), value, kLeast),
          reduce(count, -__builtin_inf(), value, kMost)};
}

void normalise(const double* values, Index count, double centre, double factor, double rest,
               double limit, double* result) {
  for (Index k = 0; k < count; ++k) {
    result[k] = smaller(limit, larger(-limit, (values[k] - centre) * factor * rest));
  }
}

void narrow(const double* values, Index count, double centre, double factor, float* result) {
  for (Index k = 0; k < count; ++k) result[k] = static_cast<float>((values[k] - centre) * factor);
}

void filter(const double* taps, Index length, const double* values, Index count, double* outputs) {
  const auto four_from = [&](auto zero, Index k, Index step) {
    decltype(zero) sums[4] = {};
    for (Index l = 0; l < length; ++l)
      for (Index v = 0; v < 4; ++v)
        sums[v] += taps[l] * load<decltype(zero)>(values + k + v * step + l);
    for (Index v = 0; v < 4; ++v) store(outputs + k + v * step, sums[v]);
  };
  for (Index k = 0; k < count && count < 4 * kWidth; ++k) four_from(0.0, k, 0);
  for (Index k = 0; k < count && count >= 4 * kWidth; k += 4 * kWidth)
    four_from(Doubles{}, smaller(k, count - 4 * kWidth), kWidth);
}

TruncatedSum sum_below(const double* values, Index count, double cut) {
  const auto kept = [&](auto zero, Index k) {
    const auto value = load<decltype(zero)>(values + k);
    return value <= cut ? value : zero;
  };
  Index below = 0;
  for (Index k = 0; k < count; ++k) below += values[k] <= cut ? 1 : 0;
  return {reduce(count, 0, kept, kSum), static_cast<double>(below)};
}

double largest_step(const double* values, Index count) {
  const auto step = [&](auto zero, Index k) {
    return magnitude(load<decltype(zero)>(values + k + 1) - load<decltype(zero)>(values + k));
  };
  return reduce(count - 1, 0, step, kMost);
}

void sum_fours(const double* __restrict values, Index count, double* __restrict sums) {
  for (Index k = 0; k < count; ++k, values += 4) {
    sums[k] = ((values[0] + values[1]) + (values[2] + values[3])) / 2;
  }
}

// Sums of the three filters' squared outputs.
struct DetailSums {
  Doubles sums[3] = {};

  // at(k) gives the samples k places from the output's own.
  template <class At>
  CGSWS_INLINE void add(At at) {
    const Doubles centre = at(0), inner = at(-1) + at(1), middle = at(-2) + at(2);
    const Doubles outer = at(-3) + at(3), even = 4 * centre - 2 * middle;
    const Doubles outputs[] = {outer - 6 * middle + 15 * inner - 20 * centre, outer - inner + even,
                               outer - inner - even};
    for (int j = 0; j < 3; ++j) sums[j] += outputs[j] * outputs[j];
  }
  [[nodiscard]] CGSWS_INLINE Doubles power(int j) const {
    return sums[j] * (1.0 / kDetailOutputs / (j == 0 ? 924 : 28));
  }
};

void weakest_powers(const double* values, Index count, double factor, double* powers) {
  constexpr Index kCell = 4 * kDetailOutputs, kRead = kCell + (kWidth > 4 ? kWidth : 4);
  Index starts[kWidth];
  for (Index lane = 0; lane < kWidth; ++lane) starts[lane] = lane * kCell;
  for (Index first = 0; first < count; first += kWidth) {
    Doubles x[kRead];
    read_windows(values + first * kCell, starts, smaller(kWidth, count - first), kRead,
                 [&](Index i, Doubles samples) { x[i] = factor * samples; });
    DetailSums details;
    for (Index i = kDetailArm; i < kCell; i += 4) details.add([&](Index k) { return x[i + k]; });
    const Doubles weakest = smaller(details.power(0), smaller(details.power(1), details.power(2)));
    for (Index lane = 0; lane < smaller(kWidth, count - first); ++lane) {
      powers[first + lane] = weakest[lane];
    }
  }
}

}  // namespace

extern const SampleKernels kSampleKernels = {has_nan,      extremes,  normalise,
                                             narrow,       filter,    sum_below,
                                             largest_step, sum_fours, weakest_powers};

}  // namespace cgsws::CGSWS_ISA
