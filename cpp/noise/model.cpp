#include "noise/model.hpp"

#include <cmath>

#include "base/tuning.hpp"
#include "noise/segments.hpp"

namespace cgsws {
namespace {

constexpr Index kCourseReach = 1024;  // how far a changing level is followed from either side

}  // namespace

// The level of coloured noise shows where it has its power: in sums of the whitened samples. Each
// sum that holds a long gap is one too.
Buffer<double> NoiseModel::whitened_sums(Span<const double> values) const {
  const Index stride = colour_.stride();
  const double* first =
      std::find_if(values.begin(), values.end(), [](double x) { return !std::isnan(x); });
  Buffer<double> whitened(values.size()), sums(values.size() / stride, 0.0);
  if (first == values.end()) return {};
  noise::normalise(values, *first, unit_ * scale_ * std::sqrt(static_cast<double>(stride)),
                   whitened);
  const Range all{0, values.size()};
  const std::vector<Range> gaps = runs_of(all, [&](Index k) { return std::isnan(values[k]); });
  for (const Range gap : gaps) {
    const double left = gap.begin > 0 ? whitened[gap.begin - 1] : 0;
    const double right = gap.end < all.end ? whitened[gap.end] : left;
    Eigen::ArrayXd::Map(&whitened[gap.begin], gap.size()) =
        Eigen::ArrayXd::LinSpaced(gap.size() + 2, left, right).segment(1, gap.size());
  }
  colour_.whiten(whitened);
  for (const Range gap : gaps)
    if (gap.size() > tuning::kShortGap) std::fill_n(&whitened[gap.begin], gap.size(), NAN);
  for (Index k = 0; k < size_of(sums) * stride; ++k) sums[k / stride] += whitened[k];
  return sums;
}

Buffer<float> NoiseModel::course(const noise::Samples& samples,
                                 const NoiseSettings& settings) const {
  if (course_ == Course::kStated || follows_signal()) return {};
  const bool changes = course_ == Course::kChanging;
  const noise::Hints hints{0, settings.outliers, is_coloured()};
  if (!is_coloured()) return noise::follow_level(samples, unit_ * scale_, changes, hints);
  const Buffer<double> sums = whitened_sums(samples.values);
  const Buffer<float> coarse = noise::follow_level({sums}, 1, changes, hints);
  Buffer<float> levels(coarse.empty() ? 0 : samples.values.size());
  for (Index k = 0; k < size_of(levels); ++k)
    levels[k] = coarse[std::min(k / colour_.stride(), size_of(coarse) - 1)];
  return levels;
}

double NoiseModel::loudness(const noise::Samples& samples, const NoiseSettings& settings) const {
  if (!has_noise() || course_ == Course::kChanging || is_rounded_ || is_held_) return 1;
  NoiseModel followed = *this;
  followed.course_ = Course::kSteady;
  Buffer<float> levels = followed.course(samples, settings);
  if (levels.empty()) return 1;
  const auto middle = levels.begin() + size_of(levels) / 2;
  std::nth_element(levels.begin(), middle, levels.end());
  return *middle;
}

double NoiseModel::sd_at(double signal) const {
  constexpr double kFarthest = 1e50;
  if (counts_) return counts_->sd(signal);
  if (!variance_function_) return sigma();
  const double height = std::clamp((signal - centre_) / unit_, -kFarthest, kFarthest);
  return unit_ * scale_ * rescaled_ * std::sqrt(variance_function_->variance(height));
}

bool NoiseModel::raise_to(double sigma) {
  constexpr double kLeastRise = 0.05, kMostDoubts = 3, kOwnDoubt = 0.15;  // in the log level
  if (!is_steady() || is_coloured() || is_rounded_ || is_held_ || !(sigma > unit_)) return false;
  const double rise = std::log(sigma / unit_) / (1 + std::pow(kOwnDoubt / shortfall_, 2));
  if (rise < kLeastRise || rise > kMostDoubts * shortfall_) return false;
  unit_ *= std::exp(rise), shortfall_ = std::max(shortfall_ - rise, 0.0), fixed_ = true;
  return true;
}

Limits NoiseModel::limits(double least) const {
  if (counts_ && counts_->is_binary()) return {0, counts_->unit};
  return follows_signal() && least >= 0 ? Limits{0} : Limits{};
}

Index NoiseModel::reach() const {
  Index reach = colour_.reach() + hum_.span() / 2;
  if (counts_) reach += 4 * noise::kWidestSpread;
  if (course_ == Course::kChanging) reach += kCourseReach;
  return std::min(reach, noise::kLongestResponse);
}

void NoiseModel::describe(Archive found) const {
  if (counts_) found.put_number("counts", counts_->is_poisson() ? 1 : 2);
  if (counts_ && counts_->is_binary()) found.put_number("counts", 3);
  if (variance_function_) {
    // The power of the signal with which the variance grows, where it is typical.
    const double reach = std::sqrt(variance_function_->quadratic) * overall_ / scale_;
    found.put_number("law", reach > variance_function_->linear ? 2 : 1);
  }
  if (hum_.lines() > 0) found.put("hum", hum_.frequencies());
  if (!colour_.is_white()) found.put_number("bandwidth", colour_.bandwidth());
}

void NoiseModel::save(Archive archive) const {
  describe(archive.folder("found"));
  archive.put_number("sigma", sigma());
  archive.put_number("centre", centre_);
  archive.put_number("unit", unit_);
  archive.put("doubt", std::vector{excess_, shortfall_});
  archive.put("scales", std::vector{scale_, rescaled_, overall_, fine_});
  archive.put_number("counts", counts_ ? 1 : 0);
  if (counts_) counts_->save(archive);
  archive.put_number("fixed", fixed_ ? 1 : 0);
  if (variance_function_) variance_function_->save(archive.folder("law"));
  hum_.save(archive.folder("hum"));
  colour_.save(archive.folder("colour"));
  archive.put_number("course", static_cast<int>(course_));
  archive.put_number("is_rounded", is_rounded_ ? 1 : 0);
  archive.put_number("is_held", is_held_ ? 1 : 0);
}

NoiseModel NoiseModel::load(const Archive& archive) {
  constexpr double kLargest = Archive::kLargestDouble;
  NoiseModel model(archive.number("unit", 0, kLargest));
  model.centre_ = archive.number("centre", -kLargest, kLargest);
  const std::vector<double>& doubt = archive.get("doubt", 2, 0, noise::kMostDoubt);
  model.excess_ = doubt[0], model.shortfall_ = doubt[1];
  const std::vector<double>& scales = archive.get("scales", 4, 0, 1e120);
  model.scale_ = scales[0], model.rescaled_ = scales[1];
  model.overall_ = scales[2], model.fine_ = scales[3];
  const double sigma = model.unit_ * model.scale_ * model.rescaled_;
  archive.require(model.unit_ == 0 || (sigma > 0 && sigma <= kLargest && model.rescaled_ > 1e-100),
                  "scales", "gives no level");
  archive.require(
      std::abs(archive.number("sigma", 0, kLargest) - model.sigma()) <= 1e-9 * model.sigma(),
      "sigma", "disagrees with the scales");
  if (archive.integer("counts", 0, 1) == 1) model.counts_ = noise::CountFamily::load(archive);
  model.fixed_ = archive.integer("fixed", 0, 1) == 1;
  if (archive.has("law/terms"))
    model.variance_function_ = noise::VarianceFunction::load(archive.folder("law"));
  model.hum_ = noise::Hum::load(archive.folder("hum"));
  model.colour_ = noise::Colour::load(archive.folder("colour"));
  model.course_ = static_cast<Course>(archive.integer("course", 0, 2));
  model.is_rounded_ = archive.integer("is_rounded", 0, 1) == 1;
  model.is_held_ = archive.integer("is_held", 0, 1) == 1;
  return model;
}

}  // namespace cgsws
