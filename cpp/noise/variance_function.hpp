// A level that follows the signal, and the transform that evens it out.
#pragma once

#include <Eigen/Core>
#include <optional>

#include "base/archive.hpp"
#include "base/span.hpp"

namespace cgsws::noise {

// The variance is constant + linear·x + quadratic·x², at a distance x from the origin. Counts have
// the linear term, and proportional noise the quadratic.
struct VarianceFunction {
  double origin = 0, constant = 1, linear = 0, quadratic = 0;

  // The regression of these variances on these heights. With `zero`, the variance vanishes there.
  static VarianceFunction fit(const Eigen::ArrayXd& heights, const Eigen::ArrayXd& variances,
                              std::optional<double> zero = {});

  [[nodiscard]] double variance(double height) const;

  // The integral of one over the standard deviation, which gives noise of variance one.
  void stabilise(Span<double> heights) const;

  // Gives the means of samples whose transforms have these means and variances.
  void restore(Span<double> values, Span<const double> noise_variance) const;

  void save(Archive archive) const;
  static VarianceFunction load(const Archive& archive);
};

}  // namespace cgsws::noise
