// Small sums and passes over samples, which the noise's parts share.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "base/constants.hpp"
#include "base/triangle.hpp"

namespace cgsws::noise {

inline double square(double x) { return x * x; }

inline auto as_array(Span<const double> values) {
  return Eigen::ArrayXd::Map(values.data(), values.size());
}

inline double mean(Span<const double> values) {
  return values.empty() ? 0 : as_array(values).mean();
}

// Those that are not NaN.
Index count_observed(Span<const double> values);

// Of those.
double variance(Span<const double> values);

// Reorders the values. Zero if there are none.
double quantile(Span<double> values, double share);

// The runs between the gaps, which are NaN.
std::vector<Range> observed_runs(Span<const double> values);

// Draws lines across the gaps that filtered noise can span.
void bridge_short_gaps(Span<double> values);

// (values − centre) / unit, kept so far within range that squares can be summed.
void normalise(Span<const double> values, double centre, double unit, Span<double> result);

}  // namespace cgsws::noise
