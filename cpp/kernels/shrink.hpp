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

// `Nodes` is the rule's number of nodes, or zero where that is not known beforehand.
template <int Dims, int Nodes = 0>
class Posterior {
 public:
  static constexpr int kEntries = 2 * Dims - 1;  // of a symmetric matrix

  CGSWS_INLINE Posterior(const Rule& rule, const Floats (&detail)[Dims]) : rule_(rule) {
    multiply(rule.to_eigen, detail, x_);
    Floats norm{};
    for (int i = 0; i < Dims; ++i) norm += x_[i] * x_[i];
    active_ = norm >= rule.zero_below;
    norm_ = norm;
  }

  // False where every lane is certainly noise. The other methods may then be skipped.
  [[nodiscard]] CGSWS_INLINE bool matters() const { return any(active_); }

  CGSWS_INLINE void compute() {
    weigh_components();
    average_components();
    if (rule_.last_v > 0) follow_tail();
  }

  [[nodiscard]] CGSWS_INLINE Floats inclusion() const { return 1.0F - spike_ * normaliser_; }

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
      for (int i = 0; i < Dims; ++i) t[i] = reached ? splat(rule_.noise_share[i][m]) : t[i];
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
  [[nodiscard]] CGSWS_INLINE int nodes() const { return Nodes > 0 ? Nodes : rule_.nodes; }

  CGSWS_INLINE void weigh_components() {
    Floats half_square[Dims];
    for (int i = 0; i < Dims; ++i) half_square[i] = kHalfLog2E * x_[i] * x_[i];
    const Floats log_spike = rule_.log2_spike - kHalfLog2E * norm_;
    Floats top = log_spike;
    for (int m = 0; m < nodes(); ++m) {
      weight_[m] = splat(rule_.log2_weight[m]);
      for (int i = 0; i < Dims; ++i) weight_[m] -= rule_.noise_share[i][m] * half_square[i];
      top = larger(top, weight_[m]);
    }
    const Floats lowest = splat(-125);
    spike_ = active_ ? exp2(larger(log_spike - top, lowest)) : splat(1);
    for (int m = 0; m < nodes(); ++m) {
      weight_[m] = active_ ? exp2(larger(weight_[m] - top, lowest)) : Floats{};
    }
  }

  CGSWS_INLINE void average_components() {
    Floats sum = spike_;
    for (Floats& mean : mean_) mean = spike_;
    for (Floats& square : square_) square = spike_;
    for (int m = 0; m < nodes(); ++m) {
      sum += weight_[m];
      Floats weighted[Dims];
      for (int i = 0; i < Dims; ++i) {
        weighted[i] = weight_[m] * rule_.noise_share[i][m];
        mean_[i] += weighted[i];
      }
      for (int e = 0; e < kEntries; ++e) {
        square_[e] += weighted[e / 2] * rule_.noise_share[(e + 1) / 2][m];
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
    for (int i = 0; i < Dims; ++i) t[i] = splat(rule_.noise_share[i][nodes() - 1]);
    beyond_ = (pull(t) > 1.0F) & active_;
    if (!any(beyond_)) return;
    Floats v = splat(rule_.last_v);
    for (int step = 0; step < 4; ++step) {
      v *= sqrt(pull(t));
      for (int i = 0; i < Dims; ++i) t[i] = 1.0F / (1.0F + v * rule_.lambda[i]);
    }
    for (int i = 0; i < Dims; ++i) mean_[i] = beyond_ ? t[i] : mean_[i];
  }

  [[nodiscard]] CGSWS_INLINE Floats pull(const Floats (&t)[Dims]) const {
    Floats sum{};
    for (int i = 0; i < Dims; ++i) sum += 4 * rule_.lambda[i] * (t[i] * x_[i]) * (t[i] * x_[i]);
    return sum;
  }

  const Rule& rule_;
  Floats x_[Dims], norm_;
  Ints active_, beyond_{};
  Floats spike_, weight_[kMaxNodes], normaliser_;  // weights, and one over their sum
  Floats mean_[Dims], square_[kEntries];           // E[t] and E[t t']
};

// Up to one vector of consecutive elements in each plane of an array.
struct Slot {
  Index at, count, plane;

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

template <int Dims, bool WithFreedom, int Nodes>
double shrink_rows(const Rule rule, Planes<const float> detail, Index begin, Index end,
                   float* noise) {
  constexpr Index kSumEvery = 1024;  // elements; a float sum would lose precision over more
  const Floats lanes = lane_numbers();
  double freedom = 0;
  for (Index row = 0; row < detail.rows; ++row) {
    for (Index start = 0; start < detail.count; start += kSumEvery) {
      Floats partial{};
      for (Index k = start; k < smaller(start + kSumEvery, detail.count); k += kLanes) {
        const Slot slot{row * detail.count + k, detail.count - k, detail.rows * detail.count};
        Floats values[Dims];
        slot.read(detail.data, values);
        Posterior<Dims, Nodes> posterior(rule, values);
        if (posterior.matters()) {
          posterior.compute();
          posterior.noise(values);
          if constexpr (WithFreedom) {
            const Ints counted =
                (lanes >= static_cast<float>(begin - k)) & (lanes < static_cast<float>(end - k));
            partial += counted ? posterior.freedom() : Floats{};
          }
        }
        slot.write(noise, values);
      }
      freedom += total(partial);
    }
  }
  return freedom;
}

// Calls visit(posterior, slot) on every vector of `detail`.
template <int Dims, class Visit>
CGSWS_INLINE void for_each_posterior(const Rule& rule, Planes<const float> detail, Visit visit) {
  const Index size = detail.rows * detail.count;
  for (Index at = 0; at < size; at += kLanes) {
    const Slot slot{at, size - at, size};
    Floats values[Dims];
    slot.read(detail.data, values);
    Posterior<Dims> posterior(rule, values);
    posterior.compute();
    visit(posterior, slot);
  }
}

template <int Dims>
void moments_rows(const Rule rule, Planes<const float> detail, float* output) {
  for_each_posterior<Dims>(rule, detail, [&](const Posterior<Dims>& posterior, Slot slot) {
    const auto& b = rule.from_eigen;
    Floats eigen[2 * Dims - 1], planes[2 * Dims];
    posterior.covariance(eigen);
    planes[0] = posterior.inclusion();
    for (int e = 0; e < 2 * Dims - 1; ++e) {
      const int i = e / 2, j = (e + 1) / 2;
      planes[e + 1] = b[i][0] * b[j][0] * eigen[0];
      if constexpr (Dims == 2) {
        planes[e + 1] +=
            (b[i][0] * b[j][1] + b[i][1] * b[j][0]) * eigen[1] + b[i][1] * b[j][1] * eigen[2];
      }
    }
    slot.write(output, planes);
  });
}

template <int Dims>
void deviate_rows(const Rule rule, Planes<const float> detail, LaneStreams* streams,
                  float* output) {
  LaneRandom random(streams);
  for_each_posterior<Dims>(rule, detail, [&](const Posterior<Dims>& posterior, Slot slot) {
    Floats values[Dims];
    posterior.deviate(random, values);
    slot.write(output, values);
  });
}

template <int Nodes>
double shrink_by(const Rule& rule, Planes<const float> detail, Index begin, Index end,
                 float* noise) {
  const bool real = detail.parts == 1;
  if (begin < end) {
    return (real ? shrink_rows<1, true, Nodes> : shrink_rows<2, true, Nodes>)(rule, detail, begin,
                                                                              end, noise);
  }
  const Planes<const float> joined{detail.data, detail.parts, 1, detail.rows * detail.count};
  return (real ? shrink_rows<1, false, Nodes> : shrink_rows<2, false, Nodes>)(rule, joined, 0, 0,
                                                                              noise);
}

inline double shrink(const Rule& rule, Planes<const float> detail, Index begin, Index end,
                     float* noise) {
  [[maybe_unused]] const FlushSubnormals flush;
  if (rule.nodes == kFewNodes) return shrink_by<kFewNodes>(rule, detail, begin, end, noise);
  if (rule.nodes == kMaxNodes) return shrink_by<kMaxNodes>(rule, detail, begin, end, noise);
  return shrink_by<0>(rule, detail, begin, end, noise);
}

inline void moments(const Rule& rule, Planes<const float> detail, float* output) {
  [[maybe_unused]] const FlushSubnormals flush;
  (detail.parts == 1 ? moments_rows<1> : moments_rows<2>)(rule, detail, output);
}

inline void deviate(const Rule& rule, Planes<const float> detail, LaneStreams* streams,
                    float* output) {
  [[maybe_unused]] const FlushSubnormals flush;
  (detail.parts == 1 ? deviate_rows<1> : deviate_rows<2>)(rule, detail, streams, output);
}

}  // namespace cgsws::CGSWS_ISA
