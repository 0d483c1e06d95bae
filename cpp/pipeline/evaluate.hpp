// Reads what the settings ask for from a fitted window: the curve, its trend or a derivative of
// either, at the samples or at any other times.
#pragma once

#include "pipeline/model.hpp"
#include "smooth/trend.hpp"

namespace cgsws {

// Those of the noise's family, which do not bind a derivative.
Limits limits_of(const smooth::Series& samples, const Model& model, const Settings& settings);

// Makes gaps of what stands out on the side that the settings name. A trend does that for itself.
void drop_one_side(Observations& window, const Settings& settings);

// The window's values without the seasons that a trend takes out first: those that are named, or
// else one that was found and is far too fast to be part of it.
smooth::Values without_seasons(const Observations& window, const Model& model,
                               const Settings& settings);

// Replaces the mean and the sd by those of the derivative, per unit of time. `fit` may be null.
void differentiate(const Observations& window, const Fit* fit, const NoiseModel& noise,
                   const Settings& settings, Curves& curves);

// A fitted window. Its estimate is a slow part, which reaches across pauses and past the ends, and
// the detail that the other members add to that, which fades away from the samples.
class Components {
 public:
  // The trend alone, of a window whose outliers are gaps.
  Components(smooth::Series samples, const Model& model, const Settings& settings);

  // Round the estimate at the samples. `fit` may be null.
  Components(smooth::Series samples, const Model& model, const Settings& settings, SmoothFit fit,
             const smooth::Values& mean, const smooth::Values& sd);

  // The mean and the sd at rising times.
  [[nodiscard]] std::pair<smooth::Values, smooth::Values> evaluate(
      const smooth::Values& times) const;

  [[nodiscard]] const smooth::Values& times() const { return samples_.times; }

  // Ones at the samples that a trend has left out.
  [[nodiscard]] const smooth::Values& left_out() const { return left_out_; }

 private:
  [[nodiscard]] smooth::Estimate slow(const smooth::Values& times) const;

  smooth::Series samples_;  // in the unit
  int derivative_;
  Limits limits_;
  double unit_;    // in which squares stay finite
  double factor_;  // from that and steps to the caller's units
  bool is_trend_;
  SmoothFit fit_;
  smooth::Values left_out_;
  smooth::Path banded_;  // the trend with honest variances, if they may be wanted
  smooth::Path path_;    // the trend, or else the detail
};

}  // namespace cgsws
