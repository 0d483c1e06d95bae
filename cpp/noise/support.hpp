// Exact facts about a series' values, which say what its noise can be. NaN marks a gap.
#pragma once

#include <cmath>

#include "base/span.hpp"

namespace cgsws::noise {

struct Support {
  explicit Support(Span<const double> values);

  [[nodiscard]] bool is_counts() const { return lowest >= 0 && is_whole; }
  [[nodiscard]] bool is_binary() const { return lowest == 0 && step == highest; }

  double lowest, highest;
  bool is_whole;
  double step = 0;  // of which all differences are multiples, if two neighbours are equal
};

// Where a logger holds each reading for several samples, makes gaps of the repeats. Returns the
// usual number of samples to a reading, which is otherwise one.
Index drop_repeats(Span<double> values);

struct NoisySamples {
  Mask mask;        // not missing, clipped or drawn with a ruler
  Index bends = 0;  // jumps and kinks, if there are flat stretches
};

NoisySamples find_noisy(Span<const double> samples, bool are_counts);

}  // namespace cgsws::noise
