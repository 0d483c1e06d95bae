// A level that changes in time.
#pragma once

#include "base/archive.hpp"
#include "noise/level.hpp"
#include "noise/texture.hpp"

namespace cgsws::noise {

// What was learnt of the level's course. The course itself belongs to one signal.
struct Course {
  bool changes = false;  // otherwise only a stretch that is plainly louder or quieter is followed
  double drift = 0;      // as for Tracker
  // The level's root mean square and its range, in the trace that was learnt from.
  double typical = 1, quietest = 1, loudest = 1;

  static Course learn(const Trace& trace, const Texture& texture, bool known_to_change = false);

  // The standard deviation of each sample, or nothing if it is one throughout. It is measured on
  // sums of `stride` samples.
  [[nodiscard]] Buffer<double> follow(Span<const double> samples, Index stride) const;

  void save(Archive archive) const;
  static Course load(const Archive& archive);
};

// Sums of `stride` samples, scaled so that white noise keeps its level.
Trace summed(const Trace& trace, Index stride);

// Divides the noise by its level, and the signal's slopes too, so that a change of level makes
// no jump in the signal.
void divide_by_level(Span<double> samples, Span<const double> level, Index stride);

}  // namespace cgsws::noise
