// A coefficient's posterior under a Rule: its mean, its covariance and draws from it.
//
// Given the component, a coordinate x has the posterior N((1 - t) x, 1 - t), where t is the
// component's noise share (1 for the spike). So the noise estimate is x E[t], and the covariance
// is diag(1 - E[t]) + x x' Cov[t]. By Tweedie's formula that is also the rule's Jacobian.
#pragma once

#include "kernels/random.hpp"

namespace cgsws::CGSWS_ISA {

template <int Dims>
CGSWS_INLINE void multiply(const float (&matrix)[2][2], const Floats (&in)[Dims],
                           Floats (&out)[Dims]) {
  for (int i = 0; i < Dims; ++i) {
    out[i] = matrix[i][0] * in[0];
    if constexpr (Dims == 2) out[i] += matrix[i][1] * in[1];
  }
}

// A rule with an epsilon and a factor of its slab's scale for each lane. `Nodes` is the rule's
// number of nodes, or zero where that is not known beforehand.
template <int Dims, int Nodes>
struct Prior {
  CGSWS_INLINE Prior(const Rule& of, Floats epsilon, Floats scale) : rule(of), spike(1 - epsilon) {
    const Floats tiny = splat(1e-30F);
    Floats slab{};
    for (int i = 0; i < Dims; ++i) lambda[i] = scale * rule.lambda[i];
    for (int m = 0; m < nodes(); ++m) {
      weight[m] = epsilon * (rule.odds_factor * rule.weight[m]);
      for (int i = 0; i < Dims; ++i) {
        const Floats root = rsqrt(1.0F + rule.v[m] * lambda[i]);
        noise_share[i][m] = root * root;
        weight[m] *= root;
      }
      slab += weight[m] = larger(weight[m], tiny);
    }
    // The odds of signal grow no faster than exp(|x|^2 / 2).
    zero_below =
        larger(2 * log(larger(rule.negligible_odds * spike / slab, tiny)), splat(rule.zero_below));
  }

  [[nodiscard]] CGSWS_INLINE int nodes() const { return Nodes > 0 ? Nodes : rule.nodes; }

  const Rule& rule;
  Floats spike, weight[kMaxNodes];  // each component's probability times its density at zero
  Floats lambda[Dims], noise_share[Dims][kMaxNodes], zero_below;
};

template <int Dims, int Nodes>
class Posterior {
 public:
  static constexpr int kEntries = 2 * Dims - 1;  // of a symmetric matrix

  CGSWS_INLINE Posterior(const Prior<Dims, Nodes>& prior, const Floats (&detail)[Dims])
      : prior_(prior), rule_(prior.rule) {
    multiply(rule_.to_eigen, detail, x_);
    for (int i = 0; i < Dims; ++i) squares_[i] = x_[i] * x_[i];
    active_ = squared_norm() >= prior.zero_below;
  }

  [[nodiscard]] CGSWS_INLINE Floats squared_norm() const {
    return Dims == 1 ? squares_[0] : squares_[0] + squares_[Dims - 1];
  }

  // Lanes that are not active are certainly noise. If all are, the other methods may be skipped.
  [[nodiscard]] CGSWS_INLINE Ints active() const { return active_; }

  // Takes each step for all of several posteriors in turn, since each step waits for the last.
  template <class... Several>
  static CGSWS_INLINE void compute(Several&... posteriors) {
    (posteriors.weigh_components(), ...);
    (posteriors.average_components(), ...);
    if (any((posteriors.beyond_ | ...))) (posteriors.follow_tail(), ...);
  }

  [[nodiscard]] CGSWS_INLINE Floats inclusion() const { return 1.0F - spike_ * normaliser_; }

  [[nodiscard]] CGSWS_INLINE Floats odds() const {
    Floats slab{};
    for (int m = 0; m < nodes(); ++m) slab += weight_[m];
    return slab / larger(spike_, slab * 1e-20F);
  }

  CGSWS_INLINE void noise(Floats (&out)[Dims]) const {
    Floats eigen[Dims];
    for (int i = 0; i < Dims; ++i) eigen[i] = x_[i] * mean_[i];
    multiply(rule_.from_eigen, eigen, out);
  }

  // In the eigenvectors: entries 11, 12 and 22.
  CGSWS_INLINE void covariance(Floats (&out)[kEntries]) const {
    for (int e = 0; e < kEntries; ++e) {
      const int i = e / 2, j = (e + 1) / 2;
      const Floats spread = x_[i] * x_[j] * (square_[e] - mean_[i] * mean_[j]);
      out[e] = beyond_ ? Floats{} : spread;
      if (i == j) out[e] = larger(out[e] + 1.0F - mean_[i], Floats{});
    }
  }

  // The trace of the rule's Jacobian.
  [[nodiscard]] CGSWS_INLINE Floats freedom() const {
    Floats entries[kEntries], trace{};
    covariance(entries);
    for (int e = 0; e < kEntries; ++e) trace += rule_.trace_weight[e] * entries[e];
    return trace;
  }

  CGSWS_INLINE void deviate(LaneRandom& random, Floats (&out)[Dims]) const {
    Floats remaining = uniform(random) / normaliser_ - spike_;
    Floats t[Dims], normal[2], eigen[Dims];
    for (int i = 0; i < Dims; ++i) t[i] = splat(1);
    for (int m = 0; m < nodes(); ++m) {
      const Ints reached = (remaining > 0) & active_;
      for (int i = 0; i < Dims; ++i) t[i] = reached ? prior_.noise_share[i][m] : t[i];
      remaining -= weight_[m];
    }
    normals(random, normal[0], normal[1]);
    for (int i = 0; i < Dims; ++i) {
      t[i] = beyond_ ? mean_[i] : t[i];
      eigen[i] = x_[i] * (mean_[i] - t[i]) + sqrt(1.0F - t[i]) * normal[i];
    }
    multiply(rule_.from_eigen, eigen, out);
  }

 private:
  [[nodiscard]] CGSWS_INLINE int nodes() const { return prior_.nodes(); }

  // Densities are measured against the last node's, which falls most slowly. So they are bounded,
  // and their sum cannot underflow.
  CGSWS_INLINE void weigh_components() {
    constexpr float kOverwhelming = 0x1p120F, kLeastLog2 = -125;
    const int last = nodes() - 1;
    const auto density = [&](int m) __attribute__((always_inline)) {  // `last` is the spike here
      Floats exponent{};
      for (int i = 0; i < Dims; ++i) {
        const auto& shares = prior_.noise_share[i];
        exponent += kHalfLog2E * (shares[last] - (m < last ? shares[m] : splat(1))) * squares_[i];
      }
      return rough_exp2(larger(exponent, splat(kLeastLog2)));
    };
    for (int m = 0; m < last; ++m) weight_[m] = prior_.weight[m] * density(m);
    weight_[last] = prior_.weight[last];
    spike_ = active_ ? prior_.spike * density(last) : splat(kOverwhelming);
    Floats t[Dims];
    for (int i = 0; i < Dims; ++i) t[i] = prior_.noise_share[i][last];
    if (rule_.has_tail) beyond_ = (pull(t) > 1.0F) & active_;
  }

  CGSWS_INLINE void average_components() {
    Floats sum = spike_;
    for (Floats& mean : mean_) mean = spike_;
    for (Floats& square : square_) square = spike_;
    for (int m = 0; m < nodes(); ++m) {
      sum += weight_[m];
      Floats weighted[Dims];
      for (int i = 0; i < Dims; ++i) {
        weighted[i] = weight_[m] * prior_.noise_share[i][m];
        mean_[i] += weighted[i];
      }
      for (int e = 0; e < kEntries; ++e) {
        square_[e] += weighted[e / 2] * prior_.noise_share[(e + 1) / 2][m];
      }
    }
    normaliser_ = 1.0F / sum;
    for (Floats& mean : mean_) mean *= normaliser_;
    for (Floats& square : square_) square *= normaliser_;
  }

  // The posterior mode of sqrt(v) solves 4 sum(lambda t^2 x^2) = 1. Where it lies past the last
  // node, the nodes would shrink without bound, so t is taken at the mode. The two agree at the
  // join, and for large v lambda the noise estimate tends to C^-1 x / (2 sqrt(x' C^-1 x)).
  CGSWS_INLINE void follow_tail() {
    Floats t[Dims];
    for (int i = 0; i < Dims; ++i) t[i] = prior_.noise_share[i][nodes() - 1];
    Floats v = splat(rule_.v[nodes() - 1]);
    for (int step = 0; step < 4; ++step) {
      v *= sqrt(pull(t));
      for (int i = 0; i < Dims; ++i) t[i] = 1.0F / (1.0F + v * prior_.lambda[i]);
    }
    for (int i = 0; i < Dims; ++i) mean_[i] = beyond_ ? t[i] : mean_[i];
  }

  [[nodiscard]] CGSWS_INLINE Floats pull(const Floats (&t)[Dims]) const {
    Floats sum{};
    for (int i = 0; i < Dims; ++i) sum += 4 * prior_.lambda[i] * t[i] * t[i] * squares_[i];
    return sum;
  }

  const Prior<Dims, Nodes>& prior_;
  const Rule& rule_;
  Floats x_[Dims], squares_[Dims];
  Ints active_, beyond_{};
  Floats spike_, weight_[kMaxNodes], normaliser_;  // weights, and one over their sum
  Floats mean_[Dims], square_[kEntries];           // E[t] and E[t t']
};

// Up to one vector of consecutive elements in each plane of an array.
struct Slot {
  Index at, count, plane;

  [[nodiscard]] CGSWS_INLINE Slot moved(Index by) const { return {at + by, count, plane}; }

  template <int Parts>
  CGSWS_INLINE void read(const float* source, Floats (&values)[Parts]) const {
    values[0] = load_some(source + at, count);
    if constexpr (Parts == 2) values[1] = load_some(source + plane + at, count);
  }
  template <int Parts>
  CGSWS_INLINE void write(float* target, const Floats (&values)[Parts]) const {
    for (int i = 0; i < Parts; ++i) store_some(target + i * plane + at, values[i], count);
  }
};

}  // namespace cgsws::CGSWS_ISA
