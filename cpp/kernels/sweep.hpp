// The per-coefficient half of a Gibbs sweep: z, theta and v, and the sums for the other half.
//
// In the eigenvectors of C, with the noise scaled to one, each coordinate x has the slab variance
// v lambda. With t = 1 / (1 + v lambda) and g^2 = 1 - t:
//   odds(z = 1) = prior odds * prod sqrt(t) exp(g^2 x^2 / 2),     theta | z = 1 ~ N(g^2 x, g^2).
// The code forms the residual x - theta = t x - g n, which stays small when x is huge.
//
// A first pass draws z, and finishes the coefficients with z = 0, which are most. The others, the
// members of the slab, are then packed into full vectors for their dearer draws of theta and v.
#pragma once

#include "kernels/random.hpp"

namespace cgsws::CGSWS_ISA {

// Several short loops over a strip of vectors let the CPU overlap their chains of dependent steps.
constexpr Index kSweepStrip = 8;

// A vector of coefficients, given their v.
template <int Dims>
struct Conditional {
  Floats x[Dims], root_t[Dims], t[Dims], slab_variance[Dims];

  Conditional() = default;
  CGSWS_INLINE Conditional(const SweepParameters& p, const Floats (&data)[Dims], Floats v) {
    const float cosine = p.cosine / p.sigma, sine = p.sine / p.sigma;
    x[0] = cosine * data[0];
    if constexpr (Dims == 2) {
      x[0] += sine * data[1];
      x[1] = cosine * data[1] - sine * data[0];
    }
    for (int i = 0; i < Dims; ++i) {
      slab_variance[i] = smaller(v * p.lambda[i], splat(1e36F));
      root_t[i] = rsqrt(1.0F + slab_variance[i]);
      t[i] = root_t[i] * root_t[i];
    }
  }

  [[nodiscard]] CGSWS_INLINE Floats odds(float log2_prior_odds) const {
    Floats evidence{}, dilution = splat(1);
    for (int i = 0; i < Dims; ++i) {
      evidence += (slab_variance[i] * t[i]) * (x[i] * x[i]);
      dilution *= root_t[i];
    }
    // The limits keep the odds of a huge coefficient finite, and still certain.
    return larger(dilution, splat(1e-18F)) *
           exp2(smaller(log2_prior_odds + kHalfLog2E * evidence, splat(125)));
  }
};

template <int Dims, bool Pooled>
class Sweep {
 public:
  CGSWS_INLINE Sweep(const SweepParameters& p, const SweepBatch& batch, Record record)
      : p_(p), batch_(batch), record_(record) {}

  CGSWS_INLINE SweepSums run() {
    std::uint32_t members[kMaxBatch + kLanes];
    Index count = 0;
    for (Index start = 0; start < batch_.count; start += kSweepStrip * kLanes) {
      count += draw_memberships(start, members + count);
    }
    store(members + count, Words{});
    for (Index k = 0; k < count; k += kSweepStrip * kLanes) {
      draw_members(members + k, smaller(count - k, kSweepStrip * kLanes));
    }
    return {total(slab_),
            total(squares_),
            {total(scatter_[0]), total(scatter_[1]), total(scatter_[2])}};
  }

 private:
  // Draws z on one strip. Writes the members' indices, and returns their number.
  CGSWS_INLINE Index draw_memberships(Index start, std::uint32_t* members) {
    const Index vectors = smaller(kSweepStrip, (batch_.count - start) / kLanes);
    Floats prior_v[kSweepStrip], chance[kSweepStrip];
    for (Index k = 0; k < vectors; k += 2) {
      LaneRandom random(batch_.key, start + k * kLanes);
      prior_pair<Dims>(random, prior_v[k], prior_v[k + 1]);
      chance[k] = uniform(random);
      chance[k + 1] = uniform(random);
    }
    Conditional<Dims> given[kSweepStrip];
    for (Index k = 0; k < vectors; ++k) {
      Floats data[Dims];
      for (int i = 0; i < Dims; ++i) data[i] = load<Floats>(batch_.data[i] + start + k * kLanes);
      given[k] = {p_, data, load<Floats>(batch_.v + start + k * kLanes)};
    }
    Floats odds[kSweepStrip];
    for (Index k = 0; k < vectors; ++k) odds[k] = given[k].odds(p_.log2_prior_odds);
    std::uint64_t masks[(kSweepStrip * kLanes + 63) / 64] = {};
    for (Index k = 0; k < vectors; ++k) {
      const Index at = start + k * kLanes;
      const Ints z = chance[k] * (1.0F + odds[k]) < odds[k];
      masks[k * kLanes / 64] |= std::uint64_t{lane_bits(z)} << (k * kLanes % 64);
      store(batch_.v + at, z ? load<Floats>(batch_.v + at) : prior_v[k]);
      finish_first_pass(given[k], odds[k], z, at);
    }
    Index count = 0;
    for (const std::uint64_t mask : masks) {
      count += list_bits(mask, start, members + count);
      start += 64;
    }
    return count;
  }

  // The sum of w like draws has the mean and variance of sqrt(w) draws plus the rest expected.
  [[nodiscard]] static CGSWS_INLINE Floats drawn_weight(Floats weight) {
    return Pooled ? smaller(weight, sqrt(weight)) : weight;
  }

  CGSWS_INLINE void finish_first_pass(const Conditional<Dims>& c, Floats odds, Ints z, Index at) {
    const auto weight = load<Floats>(batch_.weight + at);
    Floats norm{}, residual[Dims];
    for (int i = 0; i < Dims; ++i) norm += c.x[i] * c.x[i];
    squares_ += drawn_weight(weight) * (z ? Floats{} : norm);
    if constexpr (Pooled) add_expected(c, odds, weight - drawn_weight(weight));
    if (record_ == Record::kNothing) return;
    if (record_ == Record::kMean) {
      const Floats spike = 1.0F / (1.0F + odds);
      for (int i = 0; i < Dims; ++i) residual[i] = c.x[i] * (spike + (1.0F - spike) * c.t[i]);
    } else {
      for (int i = 0; i < Dims; ++i) residual[i] = z ? Floats{} : c.x[i];
    }
    rotate_back(residual);
    for (int i = 0; i < Dims; ++i) {
      store(batch_.residual[i] + at, load<Floats>(batch_.residual[i] + at) + residual[i]);
    }
  }

  // Adds the expected values of the sums' terms, `weight` times.
  CGSWS_INLINE void add_expected(const Conditional<Dims>& c, Floats odds, Floats weight) {
    const Floats spike = weight / (1.0F + odds), slab = spike * odds;
    for (Index i = 0; i < Dims; ++i) {
      const Floats residual = c.t[i] * c.x[i];
      squares_ += spike * c.x[i] * c.x[i] + slab * (residual * residual + 1.0F - c.t[i]);
      scatter_[2 * i] += slab * (residual * (residual * c.slab_variance[i]) + c.t[i]);
    }
    slab_ += slab;
    if constexpr (Dims == 2) {
      const float aspect = p_.root_lambda[1] / p_.root_lambda[0];
      scatter_[1] += slab * (aspect * c.slab_variance[0] * c.t[0] * c.x[0]) * (c.t[1] * c.x[1]);
    }
  }

  // One vector of members, between the steps of their update. phi is C^(-1/2) theta.
  struct Members {
    Floats normal[4], uniform, weight, phi[Dims];
  };

  // Draws theta and v for up to one strip of members.
  CGSWS_INLINE void draw_members(const std::uint32_t* indices, Index count) {
    Members strip[kSweepStrip];
    for (Index k = 0; k < count; k += kLanes) {
      Members& m = strip[k / kLanes];
      LaneRandom random(~batch_.key, load<Words>(indices + k));
      for (int i = 0; i <= Dims; i += 2) normals(random, m.normal[i], m.normal[i + 1]);
      m.uniform = uniform(random);
    }
    for (Index k = 0; k < count; k += kLanes) draw_theta(strip[k / kLanes], indices + k, count - k);
    for (Index k = 0; k < count; k += kLanes) draw_v(strip[k / kLanes], indices + k, count - k);
  }

  CGSWS_INLINE void draw_theta(Members& m, const std::uint32_t* indices, Index count) {
    Floats data[Dims], residual[Dims];
    for (int i = 0; i < Dims; ++i) data[i] = gather(batch_.data[i], indices);
    const Floats v = gather(batch_.v, indices), root_v = sqrt(v);
    const Ints used = lane_numbers() < static_cast<float>(count);
    m.weight = used ? drawn_weight(gather(batch_.weight, indices)) : Floats{};
    const Conditional<Dims> c(p_, data, v);
    for (int i = 0; i < Dims; ++i) {
      const Floats g = smaller(root_v * p_.root_lambda[i], splat(1e18F)) * c.root_t[i];
      residual[i] = c.t[i] * c.x[i] - g * m.normal[i];
      m.phi[i] = used ? root_v * c.root_t[i] * (g * c.x[i] + m.normal[i]) : Floats{};
      squares_ += m.weight * residual[i] * residual[i];
    }
    if (record_ != Record::kDraw) return;
    rotate_back(residual);
    for (int i = 0; i < Dims; ++i) {
      scatter(batch_.residual[i], indices, gather(batch_.residual[i], indices) + residual[i],
              count);
    }
  }

  CGSWS_INLINE void draw_v(const Members& m, const std::uint32_t* indices, Index count) {
    Floats quadratic{};
    for (const Floats& phi : m.phi) quadratic += phi * phi;
    const Floats root = root_gig(quadratic, m.normal[Dims], m.uniform), v = root * root;
    const Floats share = m.weight / v;
    slab_ += m.weight;
    for (int e = 0; e < 2 * Dims - 1; ++e) scatter_[e] += share * m.phi[e / 2] * m.phi[(e + 1) / 2];
    scatter(batch_.v, indices, v, count);
  }

  CGSWS_INLINE void rotate_back(Floats (&values)[Dims]) const {
    const float cosine = p_.cosine * p_.sigma, sine = p_.sine * p_.sigma;
    const Floats first = values[0];
    values[0] = cosine * first;
    if constexpr (Dims == 2) {
      values[0] -= sine * values[1];
      values[1] = sine * first + cosine * values[1];
    }
  }

  // Copies, so that the compiler knows that no store changes them.
  const SweepParameters p_;
  const SweepBatch batch_;
  const Record record_;
  Floats slab_{}, squares_{}, scatter_[3] = {};
};

template <int Dims, bool Pooled>
SweepSums sweep_batch(const SweepParameters& p, const SweepBatch& batch, Record record) {
  return Sweep<Dims, Pooled>(p, batch, record).run();
}

inline SweepSums sweep(const SweepParameters& p, const SweepBatch& batch, Record record) {
  [[maybe_unused]] const FlushSubnormals flush;
  if (batch.dims == 1) {
    return (batch.pooled ? sweep_batch<1, true> : sweep_batch<1, false>)(p, batch, record);
  }
  return (batch.pooled ? sweep_batch<2, true> : sweep_batch<2, false>)(p, batch, record);
}

}  // namespace cgsws::CGSWS_ISA
