#include "noise/sites.hpp"

namespace cgsws::noise {

using smooth::Estimate;
using smooth::Series;
using smooth::Values;

Sites::Sites(const NoiseModel& model, const Series& data, bool has_outliers)
    : model_(model), data_(data), has_outliers_(has_outliers), are_normal_(!model.is_skewed()) {
  const double step = model.is_rounded() ? Support(data.values).step : 0;
  if (step > 0) rounding_.emplace(data, step), are_normal_ = false;
}

// A mean that keeps off a bound, and the further the less sure it is.
Values Sites::inside_limits(const Estimate& held_out) const {
  if (!model_.is_counts()) return held_out.mean;
  constexpr double kLeast = 1e-3;  // of the level
  const double floor = kLeast * model_.sigma(), top = model_.limits(0).highest;
  const auto above_zero = [&](const Values& mean) {
    return (mean.max(0.0).square() + 2 * held_out.variance).sqrt().max(floor).eval();
  };
  const Values mean = above_zero(held_out.mean);
  return top < HUGE_VAL ? Values(top * mean / (mean + above_zero(top - held_out.mean))) : mean;
}

// Beside a jump, a loud sample may be predicted to lie on the quiet side. With that side's weight
// it would pin a whole plateau, so a sample that refutes its prediction nears its own deviation.
Values Sites::deviations(const Estimate& held_out) const {
  constexpr double kRefuting = 5;  // deviations
  return inside_limits(held_out).binaryExpr(data_.values, [&](double mean, double value) {
    const double usual = model_.sd_at(mean), needed = std::abs(value - mean) / kRefuting;
    return are_normal_ && needed > usual ? std::clamp(model_.sd_at(value), usual, needed) : usual;
  });
}

// By quasi-likelihood (Wedderburn, 1974), with a weight that falls away for wild samples.
Series Sites::linearise(const Estimate& held_out) {
  const double sigma = model_.slow_sigma();
  if (rounding_) {
    Series sites = rounding_->linearise(held_out, sigma);
    are_normal_ = rounding_->is_dithered();
    return sites;
  }
  Series sites = data_;
  if (model_.follows_signal()) sites.precisions *= (sigma / deviations(held_out)).square();
  if (!has_outliers_ || !are_normal_) return sites;
  constexpr double kTame = 4;  // squared deviations
  const Values surprises = sites.precisions * (data_.values - held_out.mean).square() /
                           (sigma * sigma + 2 * sites.precisions * held_out.variance);
  sites.precisions *= kTame / surprises.max(kTame);
  return sites;
}

}  // namespace cgsws::noise
