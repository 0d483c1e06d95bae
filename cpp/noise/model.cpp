#include "noise/model.hpp"

#include <cmath>

#include "noise/level.hpp"
#include "noise/spectrum.hpp"
#include "noise/statistics.hpp"

namespace cgsws {
namespace {

constexpr Index kCourseReach = 1024;  // how far a changing level is followed from either side

}  // namespace

// Long gaps stay.
Buffer<double> NoiseModel::whitened(Span<const double> values) const {
  const double* first =
      std::find_if(values.begin(), values.end(), [](double x) { return !std::isnan(x); });
  Buffer<double> white(values.size());
  noise::normalise(values, first == values.end() ? 0 : *first, unit_ * scale_, white);
  noise::bridge_short_gaps(white);
  for (const Range run : noise::observed_runs(white))
    colour_.whiten(Span<double>(white).slice(run));
  return white;
}

// The level of coloured noise shows where it has its power: in sums of the whitened samples.
Buffer<float> NoiseModel::levels(const noise::Samples& samples, bool changes,
                                 const NoiseSettings& settings) const {
  if (follows_signal()) return {};
  const auto follow = [&](const noise::Samples& white, double sigma) {
    return noise::follow_level(white, sigma, changes, {0, settings.outliers},
                               settings.fast ? 2 * kCourseStep : kCourseStep);
  };
  if (!is_coloured()) return follow(samples, unit_ * scale_);
  const Index stride = colour_.stride();
  const Buffer<double> white = whitened(samples.values);
  const Eigen::ArrayXd sums =
      Eigen::ArrayXXd::Map(white.data(), stride, size_of(white) / stride).colwise().sum();
  const Buffer<float> coarse = follow({sums}, std::sqrt(stride));
  Buffer<float> found(coarse.empty() ? 0 : white.size());
  for (Index k = 0; k < size_of(found); ++k)
    found[k] = coarse[std::min(k / stride, size_of(coarse) - 1)];
  return found;
}

// Beside broad noise a narrower one is sought, and the reverse. A mixture of the two can make the
// level be read far too low, so details count as noise up to its doubt.
std::vector<Range> NoiseModel::unlike_stretches(const noise::Samples& samples) const {
  if (course_ == Course::kStated || is_held_ || !samples.weights.empty() || !samples.times.empty())
    return {};
  const bool is_broad = colour_.bandwidth() > 0.5;
  const double loudest = is_broad && course_ == Course::kSteady ? std::exp(shortfall_) : HUGE_VAL;
  return noise::tilted_stretches(whitened(samples.values), is_broad ? 1 : -1, loudest);
}

// Each of the two noises is followed with gaps in the other's place.
std::pair<Buffer<float>, Recolouring> NoiseModel::course(const noise::Samples& samples,
                                                         const NoiseSettings& settings) const {
  if (course_ == Course::kStated) return {};
  const auto followed = [&](const NoiseModel& model, const noise::Samples& own) {
    return model.levels(own, model.course_ == Course::kChanging, settings);
  };
  Buffer<float> found = followed(*this, samples);
  const auto stretches = found.empty() ? std::vector<Range>() : unlike_stretches(samples);
  const auto other = other_ ? other_ : other_noise(samples.values, stretches, settings);
  if (!other || stretches.empty()) return {std::move(found), Recolouring()};
  Buffer<double> rest(samples.values.begin(), samples.values.end()), theirs(rest.size(), NAN);
  for (const auto [begin, end] : stretches)
    std::swap_ranges(&rest[begin], rest.data() + end, &theirs[begin]);
  found = followed(*this, {rest});
  found.resize(rest.size(), 1);
  const Buffer<float> others = followed(*other, {theirs});
  const auto ratio = static_cast<float>(
      std::clamp(other->sigma() / (unit_ * scale_), 1 / noise::kWidestLevel, noise::kWidestLevel));
  for (const auto [begin, end] : stretches)
    for (Index k = begin; k < end; ++k) found[k] = ratio * (others.empty() ? 1 : others[k]);
  return {std::move(found), Recolouring{stretches, other->colour_}};
}

double NoiseModel::loudness(const noise::Samples& samples, const NoiseSettings& settings) const {
  if (!has_noise() || course_ == Course::kChanging || is_rounded_ || is_held_) return 1;
  const Buffer<float> found = levels(samples, false, settings);
  Buffer<double> sorted(found.begin(), found.end());
  return found.empty() ? 1 : noise::quantile(sorted, 0.5);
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
  if (!is_plain() || !(sigma > unit_)) return false;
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
  if (other_) other_->save(archive.folder("other"));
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
  archive.require(!archive.has("other/other/unit"), "other", "holds a third noise");
  if (archive.has("other/unit")) {
    model.other_ = std::make_shared<NoiseModel>(load(archive.folder("other")));
    archive.require(model.other_->has_noise(), "other/unit", "gives no level");
  }
  model.course_ = static_cast<Course>(archive.integer("course", 0, 2));
  model.is_rounded_ = archive.integer("is_rounded", 0, 1) == 1;
  model.is_held_ = archive.integer("is_held", 0, 1) == 1;
  return model;
}

}  // namespace cgsws
