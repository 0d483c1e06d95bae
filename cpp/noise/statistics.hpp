// Averages that a signal among the noise moves little, and moving averages.
#pragma once

#include "base/constants.hpp"
#include "base/span.hpp"

namespace cgsws::noise {

inline double square(double x) { return x * x; }

double mean(Span<const double> values);
double variance(Span<const double> values);

// Reorders the values. Zero if there are none.
double quantile(Span<double> values, double share);

// The moving average under a triangle that is zero `half` samples away. The ends are mirrored, so
// the sum is kept. Nothing is subtracted, so a huge value spoils only the averages that hold it.
Buffer<double> triangle_average(Span<const double> values, Index half);

}  // namespace cgsws::noise
