// The prior of each place in a level: the rule's, updated by the coefficients near it.
//
// At evenly spaced knots, a few steps of EM fit epsilon and the slab's scale to the first row, out
// to the next knot on either side. The rule counts as further coefficients. Straight lines join the
// knots, so no seam shows. A lone event spans several levels, so a coefficient that is signal where
// few are also raises the chance of those beneath it.
#pragma once

#include "kernels/lanes.hpp"
#include "kernels/posterior.hpp"

namespace cgsws::CGSWS_ISA {

// The rule counts as so many coefficients of a stretch. From 2 to 32 do alike, and more steps of EM
// gain nothing.
constexpr float kRuleWeight = 8;
constexpr int kLocalSteps = 2;

template <int Dims, int Nodes>
class Stretches {
 public:
  Stretches(const Rule& rule, Planes<const float> detail)
      : rule_(rule), size_(detail.count + rule.spacing + kLanes), epsilons_(size_), scales_(size_) {
    Knot left{rule.epsilon, 1};
    if (rule.spacing == 0) {
      join(left, left, 0, detail.count);
      return;
    }
    const Scratch<float> factors(size_), squares(size_);
    weigh_evidence(detail, factors.data(), squares.data());
    for (Index k = rule.begin; k < rule.end + rule.spacing; k += rule.spacing) {
      const Index first = larger(k - rule.spacing, rule.begin);
      const Knot right =
          fit(&factors[first], &squares[first], smaller(k + rule.spacing, rule.end) - first);
      k == rule.begin ? join(right, right, 0, k) : join(left, right, first, k);
      left = right;
    }
    join(left, left, rule.end, detail.count);
    pass_hints(factors.data(), detail.count);
  }

  [[nodiscard]] CGSWS_INLINE Prior<Dims, Nodes> at(Index k, Index count) const {
    return {rule_, load_some(&epsilons_[k], count), load_some(&scales_[k], count)};
  }

 private:
  struct Knot {
    float epsilon, scale;
  };

  template <class T>
  static CGSWS_INLINE T squared(T x) {
    return x * x;
  }

  static CGSWS_INLINE Floats chance_of(Floats epsilon, Floats factor) {
    return epsilon * factor / (epsilon * factor + larger(1 - epsilon, splat(__FLT_EPSILON__)));
  }

  // Writes each coefficient's Bayes factor for signal, and its squared norm over that of signal.
  void weigh_evidence(Planes<const float> detail, float* factors, float* squares) const {
    Rule even = rule_;
    even.odds_factor = 1, even.negligible_odds = 0, even.has_tail = false;
    const Prior<Dims, Nodes> prior(even, splat(0.5F), splat(1));
    float usual = Dims;
    for (int m = 0; m < rule_.nodes; ++m) {
      for (int i = 0; i < Dims; ++i) usual += rule_.weight[m] * rule_.v[m] * rule_.lambda[i];
    }
    for (Index k = 0; k < detail.count; k += kLanes) {
      Floats values[Dims];
      Slot{k, detail.count - k, detail.rows * detail.count}.read(detail.data, values);
      Posterior<Dims, Nodes> posterior(prior, values);
      Posterior<Dims, Nodes>::compute(posterior);
      store(factors + k, posterior.odds());
      store(squares + k,
            smaller(posterior.squared_norm(), splat(squared(kLongestCoefficient))) * (1 / usual));
    }
  }

  Knot fit(const float* factors, const float* squares, Index count) const {
    Knot knot{rule_.epsilon, 1};
    for (int step = 0; step < kLocalSteps; ++step) {
      Floats slabs{}, energy{};
      for (Index k = 0; k < count; k += kLanes) {
        const Floats chance = chance_of(splat(knot.epsilon), load_some(factors + k, count - k));
        slabs += chance;
        energy += chance * load_some(squares + k, count - k);
      }
      // Noise mimics one coefficient of signal now and then, but not several. Until they show, the
      // rule also counts as all the coefficients among which it expects one.
      const float sum = lane_sum(slabs), doubt = 1 / squared(squared(1 + sum));
      const float size =
          static_cast<float>(count) + kRuleWeight + doubt / larger(rule_.epsilon, __FLT_MIN__);
      knot = {(sum + kRuleWeight * rule_.epsilon + doubt) / size,
              (lane_sum(energy) + kRuleWeight) / (sum + kRuleWeight)};
    }
    return knot;
  }

  // It may write one vector past `end`.
  void join(Knot left, Knot right, Index begin, Index end) {
    const float step = 1 / static_cast<float>(larger<Index>(end - begin, 1));
    Floats share = step * lane_numbers();
    for (Index k = begin; k < end; k += kLanes, share += step * kLanes) {
      store(&epsilons_[k], left.epsilon + share * (right.epsilon - left.epsilon));
      store(&scales_[k], left.scale + share * (right.scale - left.scale));
    }
  }

  // Takes the coarser level's hints, and leaves this one's in the place of `factors`.
  void pass_hints(float* __restrict factors, Index count) {
    for (Index k = 0; k < count; k += kLanes) {
      const Floats usual = load_some(&epsilons_[k], count - k);
      const Floats epsilon = usual + (1 - usual) * load_some(rule_.hints + k, count - k);
      const Floats chance = chance_of(epsilon, rule_.odds_factor * load<Floats>(factors + k));
      const Floats lone = squared(squared(squared(1 - usual)));  // that eight neighbours are noise
      store(&epsilons_[k], epsilon);
      store(factors + k, lone * squared(chance));  // which slights the doubtful
    }
    factors[count] = 0;
    float* __restrict finer = rule_.finer_hints;
    for (Index k = 0; k < count; ++k) {
      finer[2 * k] = factors[k];
      finer[2 * k + 1] = (factors[k] + factors[k + 1]) / 2;
    }
  }

  const Rule& rule_;
  Index size_;
  Scratch<float> epsilons_, scales_;
};

}  // namespace cgsws::CGSWS_ISA
