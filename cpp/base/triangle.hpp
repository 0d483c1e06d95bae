// A moving average.
#pragma once

#include "base/span.hpp"

namespace cgsws {

// The moving average under a triangle that is zero `half` samples away. The ends are mirrored, so
// the sum is kept. Nothing is subtracted, so a huge value spoils only the averages that hold it.
Buffer<double> triangle_average(Span<const double> values, Index half);

}  // namespace cgsws
