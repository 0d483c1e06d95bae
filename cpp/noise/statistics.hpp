// Averages and quantiles.
#pragma once

#include "base/constants.hpp"
#include "base/triangle.hpp"

namespace cgsws::noise {

inline double square(double x) { return x * x; }

double mean(Span<const double> values);
double variance(Span<const double> values);

// Reorders the values. Zero if there are none.
double quantile(Span<double> values, double share);

}  // namespace cgsws::noise
