// The slope at one end of a signal. Reflecting the signal without it makes no kink there.
#pragma once

#include "base/span.hpp"

namespace cgsws {

enum class End : std::uint8_t { kFirst, kLast };

// A curve with this slope at the end, which dies away over `reach` samples.
struct Tilt {
  double slope = 0;  // per sample, inwards
  Index reach = 0;

  // At so many samples from the end. The slope falls as a smoothstep, so that two tilts over one
  // stretch add up to a straight line.
  [[nodiscard]] double height(Index distance) const {
    const auto length = static_cast<double>(reach);
    const double left = 1 - (static_cast<double>(distance) + 0.5) / length;
    return slope * length / 2 * left * left * left * (left - 2);
  }
};

// From the longest stretch on which a parabola fits within the noise, which is white and of
// variance one. Without a clear slope the reach is zero.
Tilt fit_tilt(Span<const double> samples, End end);

}  // namespace cgsws
