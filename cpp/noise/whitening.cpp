// From data to unit white noise, and back.
#include <cmath>

#include "noise/model.hpp"
#include "noise/segments.hpp"
#include "noise/statistics.hpp"

namespace cgsws {
Whitening NoiseModel::whiten(Span<const double> values, Span<const float> level,
                             const std::vector<Range>& gaps) const {
  return {*this, values, level, gaps};
}

Whitening::Whitening(const NoiseModel& model, Span<const double> values, Span<const float> level,
                     const std::vector<Range>& gaps)
    : model_(model), values_(values), level_(level), samples_(values.size()) {
  stabilise(gaps);
  model.colour_.whiten(samples_);
  if (!level.empty()) noise::divide_by_level(samples_, level, model.colour_.stride());
  if (model.rescaled_ != 1)
    Eigen::ArrayXd::Map(samples_.data(), values.size()) *= 1 / model.rescaled_;
}

void Whitening::stabilise(const std::vector<Range>& gaps) {
  const NoiseModel& model = model_;
  if (model.counts_) {
    std::copy(values_.begin(), values_.end(), samples_.begin());
    counts_.emplace(*model.counts_, samples_, gaps);
    stabilised_ = samples_;
    return;
  }
  double ends[] = {values_[0], values_[values_.size() / 2], values_[values_.size() - 1]};
  centre_ = model.variance_function_ ? model.centre_ : noise::quantile({ends, 3}, 0.5);
  noise::normalise(values_, centre_,
                   model.variance_function_ ? model.unit_ : model.unit_ * model.scale_, samples_);
  if (model.variance_function_) {
    model.variance_function_->stabilise(samples_);
    const double factor = 1 / model.scale_;
    for (double& sample : samples_) sample *= factor;
  }
  model.hum_.subtract(samples_);
  if (model.variance_function_ || model.hum_.lines() > 0) stabilised_ = samples_;
}

void Whitening::restore(Span<const float> residual, Span<double> estimate) const {
  const NoiseModel& model = model_;
  const Index size = estimate.size();
  const double sigma = model.unit_ * model.scale_, rescaled = model.rescaled_;
  if (level_.empty() && stabilised_.empty() && model.colour_.is_white()) {
    for (Index k = 0; k < size; ++k) estimate[k] = values_[k] - sigma * (rescaled * residual[k]);
    return;
  }
  for (Index k = 0; k < size; ++k) estimate[k] = rescaled * level(k) * residual[k];
  model.colour_.colour(estimate);
  if (stabilised_.empty()) {
    for (Index k = 0; k < size; ++k) estimate[k] = values_[k] - sigma * estimate[k];
    return;
  }
  for (Index k = 0; k < size; ++k) estimate[k] = stabilised_[k] - estimate[k];
  if (counts_) return counts_->restore(estimate);
  for (double& height : estimate) height *= model.scale_;
  if (model.variance_function_) {
    Buffer<double> variance(size);
    for (Index k = 0; k < size; ++k) variance[k] = noise::square(model.scale_ * level(k));
    model.variance_function_->restore(estimate, variance);
  }
  for (double& height : estimate) height = centre_ + model.unit_ * height;
}

void Whitening::restore_sd(Span<const float> variance, Span<const double> estimate,
                           Span<double> sd) const {
  std::copy(variance.begin(), variance.end(), sd.begin());
  model_.colour_.colour_variance(sd);
  const double without_hum = 1 / std::sqrt(1 + model_.hum_.variance());
  const double of_hum = model_.hum_.variance_of_fit(sd.size(), model_.colour_);
  for (Index k = 0; k < sd.size(); ++k) {
    const double own =
        counts_ ? counts_->gain(k, estimate[k], sd[k]) : without_hum * model_.sd_at(estimate[k]);
    sd[k] = own * level(k) * std::sqrt(sd[k] + of_hum);
  }
}

}  // namespace cgsws
