// The Kalman kernels. Compiled once per instruction set, with CGSWS_ISA naming it.
#include "kernels/kalman.hpp"

#include "kernels/simd.hpp"

// The loops over states must vanish, or the matrices would not stay in registers.
// NOLINTNEXTLINE(bugprone-macro-parentheses): it declares `i`
#define CGSWS_EACH(i, first, end) _Pragma("GCC unroll 4") for (int i = first; (i) < (end); ++(i))

#define CGSWS_INLINE_LAMBDA __attribute__((always_inline))

namespace cgsws::CGSWS_ISA {
namespace {

// Narrower vectors take the models in turn.
constexpr int kWidth = kBytes >= 32 ? kModels : 2;
using Value = double __attribute__((vector_size(8 * kWidth)));
using State = Value[kStates];

struct Symmetric {
  Value upper[kStates * (kStates + 1) / 2] = {};

  CGSWS_INLINE Value& operator()(int i, int j) {
    return upper[i < j ? j * (j + 1) / 2 + i : i * (i + 1) / 2 + j];
  }
};

// T and Q for one step. They are kept while the steps stay the same.
class Transition {
 public:
  explicit Transition(Value order) {
    const Value none{}, one = none + 1;
    CGSWS_EACH(i, 0, kStates) {
      const Value above = order - static_cast<double>(i + 1);  // the integrations that it has had
      is_top_[i] = above == 0 ? one : none;
      inverse_above_[i] = above > 0 ? one / above : none;
      CGSWS_EACH(j, 0, i + 1) {
        spread_(i, j) = above >= 0 ? one / (2 * order - static_cast<double>(1 + i + j)) : none;
      }
    }
  }

  CGSWS_INLINE void set(double step) {
    if (step == powers_[1]) return;
    powers_[1] = step, powers_[2] = step * step / 2, powers_[3] = powers_[2] * step * (1.0 / 3);
    State response;
    response[kStates - 1] = is_top_[kStates - 1];
    CGSWS_EACH(i, 1, kStates) {
      const int row = kStates - 1 - i;
      response[row] = is_top_[row] + step * inverse_above_[row] * response[row + 1];
    }
    CGSWS_EACH(i, 0, kStates) {
      CGSWS_EACH(j, 0, i + 1) noise(i, j) = step * response[i] * response[j] * spread_(i, j);
    }
  }

  // x = T x and P = T P T'; or, backwards, r = T' r and N = T' N T.
  template <bool kBackwards>
  CGSWS_INLINE void move(State& x, Symmetric& p) const {
    constexpr auto at = [](int i) { return kBackwards ? kStates - 1 - i : i; };
    CGSWS_EACH(i, 0, kStates) {
      CGSWS_EACH(k, i + 1, kStates) x[at(i)] += powers_[k - i] * x[at(k)];
      State row;  // of T P
      CGSWS_EACH(j, i, kStates) {
        row[j] = p(at(i), at(j));
        CGSWS_EACH(k, i + 1, kStates) row[j] += powers_[k - i] * p(at(k), at(j));
      }
      CGSWS_EACH(j, i, kStates) {
        CGSWS_EACH(k, j + 1, kStates) row[j] += powers_[k - j] * row[k];
        p(at(i), at(j)) = row[j];
      }
    }
  }

  Symmetric noise;  // Q

 private:
  double powers_[kStates] = {1, -1};
  State is_top_ = {}, inverse_above_ = {};
  Symmetric spread_;
};

template <bool kMeans>
CGSWS_INLINE Value observe(const Node& node, Value level, Value second, Value third) {
  return kMeans ? level + node.bend * second + node.twist * third : level;
}

// Multiplies a state, or a score, by the fading of a step. Nearly always that is one.
CGSWS_INLINE bool fade(Value fading, State& x, Symmetric& p) {
  if (smaller(smaller(fading[0], fading[1]), smaller(fading[kWidth - 2], fading[kWidth - 1])) == 1)
    return false;
  for (Value& value : x) value *= fading;
  for (Value& value : p.upper) value *= fading * fading;
  return true;
}

// NOLINTBEGIN(readability-function-cognitive-complexity): its loops are unrolled matrix algebra
template <bool kMeans>
void filter_lanes(const KalmanModels& models, int lane, FilterStep* steps, FilteredState* states,
                  FilterSums& sums) {
  constexpr Index kFactorsPerLog = 8;
  const auto jumps = load<Value>(models.jumps + lane);
  Transition transition(load<Value>(models.order + lane));
  State x;
  Symmetric p;
  CGSWS_EACH(i, 0, kStates) {
    x[i] = load<Value>(models.first_mean[i] + lane);
    p(i, i) = load<Value>(models.first_variance[i] + lane);
  }
  Value squares{}, product = Value{} + 1;
  for (Index k = 0; k < models.count; ++k) {
    const Node& node = models.nodes[k];
    State cross, gain;
    CGSWS_EACH(i, 0, kStates) cross[i] = observe<kMeans>(node, p(i, 0), p(i, 2), p(i, 3));
    const Value spread = larger(observe<kMeans>(node, cross[0], cross[2], cross[3]), Value{});
    const Value ratio = 1 + node.precision * spread, inverse = node.precision / ratio;
    const Value innovation = node.value - observe<kMeans>(node, x[0], x[2], x[3]);
    squares += innovation * innovation * inverse;
    product *= ratio;
    CGSWS_EACH(i, 0, kStates) {
      gain[i] = cross[i] * inverse;
      x[i] += gain[i] * innovation;
      CGSWS_EACH(j, 0, i + 1) p(i, j) -= gain[i] * cross[j];
    }
    if (steps != nullptr) {
      CGSWS_EACH(i, 0, kStates) store(steps[k].gain[i] + lane, gain[i]);
      store(steps[k].weighted_innovation + lane, innovation * inverse);
      store(steps[k].inverse_variance + lane, inverse);
    }
    if (states != nullptr) {
      CGSWS_EACH(i, 0, kStates) {
        store(states[k].mean[i] + lane, x[i]);
        CGSWS_EACH(j, 0, i + 1) store(states[k].covariance[i * (i + 1) / 2 + j] + lane, p(i, j));
      }
    }
    transition.set(node.step);
    transition.move<false>(x, p);
    const auto rate = load<Value>(models.rates + kModels * node.cell + lane);
    CGSWS_EACH(i, 0, kStates) CGSWS_EACH(j, 0, i + 1) p(i, j) += rate * transition.noise(i, j);
    if (node.jump > 0) p(0, 0) += node.jump * jumps;
    const Value excess = p(0, 0) * models.inverse_bound;
    if (steps != nullptr) store(steps[k].fading + lane, Value{} + 1);
    if (larger(larger(excess[0], excess[1]), larger(excess[kWidth - 2], excess[kWidth - 1])) > 1) {
      const Value fading = 1 / larger(excess, Value{} + 1);
      if (steps != nullptr) store(steps[k].fading + lane, fading);
      fade(fading, x, p);
      CGSWS_EACH(i, 0, kStates)
      p(i, i) += (1 - fading * fading) * load<Value>(models.resting_variance[i] + lane);
    }
    if ((models.count - 1 - k) % kFactorsPerLog != 0) continue;
    // Taking the exponents out keeps the product in range, and spares a logarithm.
    using Bits = std::uint64_t __attribute__((vector_size(8 * kWidth)));
    const Bits exponent = (same_bits<Bits>(product) >> 52) - 1023;
    product = same_bits<Value>(same_bits<Bits>(product) - (exponent << 52));
    for (int m = 0; m < kWidth; ++m)
      sums.log_determinant[lane + m] += static_cast<int>(exponent[m]) * 0.6931471805599453;
  }
  store(sums.squares + lane, squares);
  for (int m = 0; m < kWidth; ++m) sums.log_determinant[lane + m] += __builtin_log(product[m]);
}

// Goes from the last node to the first. `before` and `after` get r and N on both sides of the step
// that follows a node.
template <bool kMeans, class Before, class After>
CGSWS_INLINE void go_back(const KalmanModels& models, int lane, const FilterStep* steps,
                          const Before& before, const After& after) {
  Transition transition(load<Value>(models.order + lane));
  State r = {};
  Symmetric n;
  for (Index k = models.count - 1; k >= 0; --k) {
    const Node& node = models.nodes[k];
    transition.set(node.step);
    fade(load<Value>(steps[k].fading + lane), r, n);
    before(k, r, n, transition.noise);
    transition.move<true>(r, n);
    after(k, r, n);
    State gain, pull = {};
    auto error = load<Value>(steps[k].weighted_innovation + lane);
    auto precision = load<Value>(steps[k].inverse_variance + lane);
    CGSWS_EACH(i, 0, kStates) gain[i] = load<Value>(steps[k].gain[i] + lane);
    CGSWS_EACH(i, 0, kStates) {
      CGSWS_EACH(j, 0, kStates) pull[i] += n(i, j) * gain[j];
      error -= gain[i] * r[i];
      precision += gain[i] * pull[i];
    }
    const double h[kStates] = {1, 0, node.bend, node.twist};
    constexpr auto is_seen = [](int i) { return i == 0 || (kMeans && i > 1); };
    CGSWS_EACH(i, 0, kStates) {
      if (is_seen(i)) r[i] += h[i] * error;
      CGSWS_EACH(j, 0, i + 1) {
        if (is_seen(j)) n(i, j) -= h[j] * (is_seen(i) ? pull[i] - h[i] * precision : pull[i]);
        if (is_seen(i)) n(i, j) -= h[i] * pull[j];
      }
    }
  }
}

// NOLINTEND(readability-function-cognitive-complexity)

template <bool kMeans>
void score_lanes(const KalmanModels& models, int lane, const FilterStep* steps, StepScore* scores,
                 CellScore* cells) {
  const auto add = [&](Index k, State& r, Symmetric& n, Symmetric& q) CGSWS_INLINE_LAMBDA {
    Value energy{}, freedom{};
    CGSWS_EACH(i, 0, kStates) {
      Value row = 0.5 * q(i, i) * r[i], trace = 0.5 * q(i, i) * n(i, i);
      CGSWS_EACH(j, 0, i) row += q(i, j) * r[j], trace += q(i, j) * n(i, j);
      energy += row * r[i];
      freedom += trace;
    }
    CellScore& cell = cells[models.nodes[k].cell];
    store(cell.energy + lane, load<Value>(cell.energy + lane) + 2 * energy);
    store(cell.freedom + lane, load<Value>(cell.freedom + lane) + 2 * freedom);
    store(scores[k].score + lane, r[0]);
    store(scores[k].information + lane, n(0, 0));
  };
  go_back<kMeans>(models, lane, steps, add, [](Index, State&, Symmetric&) {});
}

template <bool kMeans>
void smooth_lanes(const KalmanModels& models, int lane, const FilterStep* steps,
                  const FilteredState* filtered, SmoothedState* smoothed) {
  const auto write = [&](Index k, State& r, Symmetric& n) CGSWS_INLINE_LAMBDA {
    Symmetric p;
    CGSWS_EACH(i, 0, kStates) {
      CGSWS_EACH(j, 0, i + 1)
      p(i, j) = load<Value>(filtered[k].covariance[i * (i + 1) / 2 + j] + lane);
    }
    CGSWS_EACH(d, 0, kStates) {
      auto mean = load<Value>(filtered[k].mean[d] + lane);
      CGSWS_EACH(i, 0, kStates) mean += p(d, i) * r[i];
      store(smoothed[k].mean[d] + lane, mean);
      Value explained{};
      CGSWS_EACH(i, 0, kStates) {
        Value row = 0.5 * n(i, i) * p(d, i);
        CGSWS_EACH(j, 0, i) row += n(i, j) * p(d, j);
        explained += row * p(d, i);
      }
      store(smoothed[k].variance[d] + lane, larger(p(d, d) - 2 * explained, Value{}));
    }
  };
  go_back<kMeans>(models, lane, steps, [](Index, State&, Symmetric&, Symmetric&) {}, write);
}

FilterSums filter(const KalmanModels& models, FilterStep* steps, FilteredState* states) {
  const FlushSubnormals flush;
  FilterSums sums{};
  for (int lane = 0; lane < kModels; lane += kWidth)
    (models.has_means ? filter_lanes<true> : filter_lanes<false>)(models, lane, steps, states,
                                                                  sums);
  return sums;
}

void score(const KalmanModels& models, const FilterStep* steps, StepScore* scores,
           CellScore* cells) {
  const FlushSubnormals flush;
  for (int lane = 0; lane < kModels; lane += kWidth)
    (models.has_means ? score_lanes<true> : score_lanes<false>)(models, lane, steps, scores, cells);
}

void smooth(const KalmanModels& models, const FilterStep* steps, const FilteredState* filtered,
            SmoothedState* smoothed) {
  const FlushSubnormals flush;
  const auto run = models.has_means ? smooth_lanes<true> : smooth_lanes<false>;
  for (int lane = 0; lane < kModels; lane += kWidth) run(models, lane, steps, filtered, smoothed);
}

}  // namespace

extern const KalmanKernels kKalmanKernels = {filter, score, smooth};

}  // namespace cgsws::CGSWS_ISA
