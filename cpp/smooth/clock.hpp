// People sample faster where more happens, as they do at logarithmic times. A curve is then
// smoother in the samples' ranks than in their times.
#pragma once

#include <optional>

#include "smooth/path.hpp"

namespace cgsws::smooth {

// It ticks once from each distinct time to the next, and goes on ticking in a pause.
struct RankClock {
  // What it shows at any rising times. It keeps its pace past both ends.
  [[nodiscard]] Values read(const Values& others) const {
    return broken_line(times, ticks, others);
  }

  // A path on this clock, or its derivative by time.
  [[nodiscard]] Estimate follow(const Path& path, const Values& others, int derivative) const;

  Values times, ticks;
  double cost;  // less its log prior probability
};

// None where the times are even, or where their steps are left to chance.
std::optional<RankClock> rank_clock(const Values& times);

}  // namespace cgsws::smooth
