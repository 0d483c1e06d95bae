// From data to unit white noise, and back.
#include <cmath>

#include "noise/level.hpp"
#include "noise/model.hpp"
#include "noise/statistics.hpp"

namespace cgsws {

Whitening::Whitening(const NoiseModel& model, Span<const double> values, Span<const float> level,
                     const Recolouring& other)
    : model_(model), values_(values), level_(level), samples_(values.size()) {
  stabilise();
  Index next = 0;
  for (const Range stretch : other.stretches) {
    if (stretch.begin > next) pieces_.emplace_back(Range{next, stretch.begin}, &model.colour_);
    pieces_.emplace_back(stretch, &other.colour);
    next = stretch.end;
  }
  if (next < values.size()) pieces_.emplace_back(Range{next, values.size()}, &model.colour_);
  for (const auto& [range, colour] : pieces_) {
    const Span<double> own = Span<double>(samples_).slice(range);
    colour->whiten(own);
    if (!level.empty()) noise::divide_by_level(own, level.slice(range), colour->stride());
    // Each piece goes on from the one before, so that the signal has no jump there.
    using Few = Eigen::Array4d;
    if (range.begin > 0)
      Eigen::ArrayXd::Map(own.data(), own.size()) +=
          (Few::Map(own.data() - Few::SizeAtCompileTime) - Few::Map(own.data())).mean();
  }
  if (model.rescaled_ != 1)
    Eigen::ArrayXd::Map(samples_.data(), values.size()) *= 1 / model.rescaled_;
}

void Whitening::stabilise() {
  const NoiseModel& model = model_;
  if (model.counts_) {
    std::copy(values_.begin(), values_.end(), samples_.begin());
    counts_.emplace(*model.counts_, samples_);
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
  for (const auto& [range, colour] : pieces_) colour->colour(estimate.slice(range));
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
  for (const auto& [range, colour] : pieces_) colour->colour_variance(sd.slice(range));
  const double without_hum = 1 / std::sqrt(1 + model_.hum_.variance());
  const double of_hum = model_.hum_.variance_of_fit(sd.size(), model_.colour_);
  for (Index k = 0; k < sd.size(); ++k) {
    const double own =
        counts_ ? counts_->gain(k, estimate[k], sd[k]) : without_hum * model_.sd_at(estimate[k]);
    sd[k] = own * level(k) * std::sqrt(sd[k] + of_hum);
  }
}

}  // namespace cgsws
