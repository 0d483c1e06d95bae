// Counts, down to far less than one per sample, and other data whose noise is as large as their
// mean: amounts of rain, waiting times, and zeros and ones.
#pragma once

#include <cmath>

#include "base/archive.hpp"
#include "base/span.hpp"

namespace cgsws::noise {

// The half-width over which a count is spread at most. It suits 0.005 counts per sample.
constexpr Index kWidestSpread = 512;

// The variance is unit·mean + quadratic·mean² (Morris and Lock, "Unifying the named natural
// exponential families and their relatives", 2008). Poisson counts are the default, the gamma
// family has the second term, and zeros and ones have it at −1. Only these two moments are assumed.
struct CountFamily {
  static constexpr double kMostQuadratic = 30;  // more is the variance of a few spikes
  static constexpr double kSkewed = 0.35;       // a deviation over its mean

  double unit = 1, quadratic = 0;

  [[nodiscard]] bool is_poisson() const { return unit == 1 && quadratic == 0; }
  [[nodiscard]] bool is_binary() const { return quadratic < 0; }
  // Whether noise of this level is so large beside its mean that it is far from normal.
  [[nodiscard]] bool is_skewed(double level) const {
    return is_binary() || quadratic + std::pow(unit / level, 2) > kSkewed * kSkewed;
  }
  [[nodiscard]] double sd(double mean) const;  // which cannot overflow

  void save(Archive archive) const;
  static CountFamily load(const Archive& archive);
};

// Anscombe's transform, or its like for the family. Where counts are sparse, each is first spread
// over so many neighbours that they hold a few together. That leaves unit noise at the frequencies
// where a signal can be seen.
class CountTransform {
 public:
  // Replaces the counts by their transform.
  CountTransform(CountFamily family, Span<double> samples);

  // Replaces an estimate of the transform by the rate, whose sum is that of the counts.
  void restore(Span<double> estimate) const;

  // The noise's standard deviation at sample k, for a rate whose transform has this variance. A
  // rate near a bound is not thereby known well.
  [[nodiscard]] double gain(Index k, double rate, double variance) const;

 private:
  CountFamily family_;
  Buffer<double> density_;  // one over the number of samples over which the counts were spread
  double mean_ = 0;
};

}  // namespace cgsws::noise
