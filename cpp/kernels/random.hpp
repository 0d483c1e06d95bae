// Random variates on vectors. None rejects, so a stream's use does not depend on the data.
#pragma once

#include "kernels/math.hpp"

namespace cgsws::CGSWS_ISA {

// Words that depend on the key and on each lane's index alone, so that a coefficient gets the same
// ones whichever others need any. They are MurmurHash3's finaliser of a Weyl sequence, whose
// offset for each word comes from Knuth's congruential generator.
class LaneRandom {
 public:
  CGSWS_INLINE LaneRandom(std::uint64_t key, Words indices)
      : key_(key), steps_(indices * 0x9E3779B9U) {}

  // For consecutive indices.
  CGSWS_INLINE LaneRandom(std::uint64_t key, Index first)
      : LaneRandom(key, __builtin_convertvector(lane_numbers(), Words) +
                            static_cast<std::uint32_t>(first)) {}

  CGSWS_INLINE Words bits() {
    key_ = key_ * 6364136223846793005U + 1;
    Words x = steps_ + static_cast<std::uint32_t>(key_ >> 32);
    x = (x ^ (x >> 16)) * 0x85EBCA6BU;
    x = (x ^ (x >> 13)) * 0xC2B2AE35U;
    return x ^ (x >> 16);
  }

 private:
  std::uint64_t key_;
  Words steps_;
};

// In (0, 1): the midpoints of 2^23 cells.
CGSWS_INLINE Floats uniform(LaneRandom& random) {
  constexpr std::uint32_t kOne = 0x3F800000;
  return same_bits<Floats>((random.bits() >> 9) | kOne) - (1.0F - 0x1p-24F);
}

// Uniform in [-pi / 2, pi / 2], from the leading bits.
CGSWS_INLINE Floats half_turn(Words word) {
  return to_floats(same_bits<Ints>(word)) * (kHalfPi * 0x1p-31F);
}

// Box and Muller's method. The angle spans half a turn; a spare bit picks which half.
CGSWS_INLINE void normals(LaneRandom& random, Floats& first, Floats& second) {
  const Floats radius = sqrt(-2.0F * log(uniform(random)));
  const Words word = random.bits();
  const Floats angle = half_turn(word << 1);
  first = same_bits<Floats>(same_bits<Words>(radius * cos(angle)) ^ (word & 0x80000000U));
  second = radius * sin(angle);
}

// Two draws from v's prior, Gamma((Dims + 1) / 2, scale 8).
//
// Their sum is a sum of Dims + 1 exponentials, so one logarithm serves both. The first one's share
// of it is uniform for Dims = 1. For Dims = 2 it is Beta(3/2, 3/2): a coordinate of a point in a
// disc, whose squared radius and angle take half a word each.
template <int Dims>
CGSWS_INLINE void prior_pair(LaneRandom& random, Floats& first, Floats& second) {
  Floats product = uniform(random);
  for (int i = 0; i < Dims; ++i) product *= uniform(random);
  Floats offset;
  if constexpr (Dims == 1) {
    offset = 2.0F * uniform(random) - 1.0F;
  } else {
    const Words word = random.bits();
    const Floats squared_radius = to_floats(same_bits<Ints>(word & 0xFFFFU)) * 0x1p-16F + 0x1p-17F;
    offset = sqrt(squared_radius) * sin(half_turn(word));
  }
  const Floats mean = -4.0F * log(product);
  first = mean + mean * offset;
  second = mean - mean * offset;
}

// The square root of v ~ GIG(a = 1/4, b, p = 1/2).
//
// 1 / v is inverse Gaussian, so (v - m)^2 / 4v is a squared normal n^2, where m = 2 sqrt(b). The
// two solutions are sqrt(v) = r +- n with r = sqrt(n^2 + m), and by Michael, Schucany and Haas's
// rule each is taken with probability proportional to itself.
CGSWS_INLINE Floats root_gig(Floats b, Floats normal, Floats uniform) {
  const Floats m = 2.0F * sqrt(b);
  const Floats r = sqrt(normal * normal + m);
  const Floats root = r + ((2.0F * uniform - 1.0F) * r < normal ? normal : -normal);
  return larger(root, splat(1e-7F));  // cancellation could give zero
}

inline void variates(std::uint64_t key, float b, Planes<float> output) {
  for (Index i = 0; i < output.count; i += kLanes) {
    LaneRandom random(key, i);
    Floats rows[kVariateRows], normal, spare;
    rows[0] = uniform(random);
    normals(random, rows[1], rows[2]);
    normals(random, normal, spare);
    const Floats root = root_gig(splat(b), normal, uniform(random));
    rows[3] = root * root;
    prior_pair<1>(random, rows[4], rows[5]);
    prior_pair<2>(random, rows[6], rows[7]);
    for (int row = 0; row < kVariateRows; ++row) {
      store_some(output.data + row * output.count + i, rows[row], output.count - i);
    }
  }
}

}  // namespace cgsws::CGSWS_ISA
