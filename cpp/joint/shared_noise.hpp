// How the noise is correlated between channels.
#pragma once

#include "joint/matrices.hpp"

namespace cgsws::joint {

// The covariance Σ has the `variances` along its `axes`, and `floor` in all other directions.
struct SharedNoise {
  Rows axes;
  Values variances;
  double floor = 1;

  // From the finest octave of channels, or of their residuals, whose noise has the variance one.
  static SharedNoise learn(const RowsView& rows, const Job& job);

  // Σ^exponent x
  [[nodiscard]] Rows power(double exponent, const RowsView& x, const Job& job) const;
};

}  // namespace cgsws::joint
