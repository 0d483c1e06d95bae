#include "noise/model.hpp"

#include <cmath>

#include "base/tuning.hpp"

namespace cgsws {
namespace {

constexpr double kMadOfNormal = 0.6745;
constexpr double kLargestRatio = 1e100;  // to the noise; a sample beyond is kept whole anyway

double median(std::vector<double> values) {
  const auto middle = values.begin() + size_of(values) / 2;
  std::nth_element(values.begin(), middle, values.end());
  const double lower = values.size() % 2 == 1 ? *middle : *std::max_element(values.begin(), middle);
  return lower / 2 + *middle / 2;
}

// The paper's estimate: the parts' median absolute deviations, added in squares.
double mad_sigma(const std::vector<Excerpt>& excerpts, const Filter& filter, Index step) {
  std::vector<double> parts[2];
  for (const Excerpt& excerpt : excerpts) {
    std::vector<double> x;
    for (Index k = 0; k < size_of(excerpt.values); ++k) {
      if (excerpt.noisy[k] != 0) x.push_back(excerpt.values[k]);
    }
    const bool is_short = size_of(x) < Index{2} * filter.length;
    for (Index k = 1; is_short && k < size_of(x); ++k) {
      parts[0].push_back((x[k] - x[k - 1]) / std::sqrt(2));
    }
    for (int part = 0; !is_short && part < (filter.complex ? 2 : 1); ++part) {
      for (Index k = (filter.length / 2 - 1) % step; k + filter.length <= size_of(x); k += step) {
        double sum = 0;
        for (int tap = 0; tap < filter.length; ++tap) {
          sum += filter.high[part][tap] * (x[k + tap] - x[k]);
        }
        parts[part].push_back(sum);
      }
    }
  }
  double sigma = 0, mean_deviation = 0;
  for (std::vector<double>& part : parts) {
    if (part.empty()) continue;
    const double middle = median(part);
    double mean = 0;
    for (double& value : part) {
      value = std::abs(value - middle);
      mean += value / static_cast<double>(part.size());
    }
    sigma = std::hypot(sigma, median(part) / kMadOfNormal);
    mean_deviation = std::hypot(mean_deviation, mean);
  }
  // Where most coefficients tie, their mean deviation still sees the noise.
  return sigma > 0 ? sigma : mean_deviation * std::sqrt(M_PI / 2);
}

double step_sigma(const std::vector<Excerpt>& excerpts) {
  std::vector<double> steps;
  for (const Excerpt& e : excerpts) {
    for (Index k = 1; k < size_of(e.values); ++k) {
      if (e.noisy[k] != 0 && e.noisy[k - 1] != 0) {
        steps.push_back(std::abs(e.values[k] - e.values[k - 1]));
      }
    }
  }
  return steps.empty() ? 0 : median(steps) / kMadOfNormal / std::sqrt(2);
}

// Dividing by a level that changes would bend the signal. So only what is left of it by a smooth
// trend is divided, and the trend's steps.
void divide_by_level(Span<double> x, Span<const float> level) {
  const Index length = x.size();
  std::vector<double> sums(length + 1);
  for (Index k = 0; k < length; ++k) sums[k + 1] = sums[k] + x[k];
  double drift = 0;
  for (Index k = 0; k < length; ++k) {
    const Index half = std::min({tuning::kPrecisionReach, k, length - 1 - k});
    const double trend = (sums[k + half + 1] - sums[k - half]) / static_cast<double>(2 * half + 1);
    if (k > 0) drift += trend * (1.0 / level[k] - 1.0 / level[k - 1]);
    x[k] = x[k] / level[k] - drift;
  }
}

}  // namespace

NoiseModel NoiseModel::learn(const std::vector<Excerpt>& excerpts, const NoiseSettings& settings,
                             const KnownNoise& known, const Smoother& /*smooth*/, Notes& notes) {
  NoiseModel model(known.sigma);
  model.step_sigma_ = step_sigma(excerpts);
  if (known.sigma > 0) return model;
  const bool is_published = settings.guess == SigmaGuess::kPublished;
  model.sigma_ = mad_sigma(excerpts, settings.filter, is_published ? 2 : 1);
  model.fixed_ = settings.guess == SigmaGuess::kRobust && model.step_sigma_ > 0 &&
                 model.step_sigma_ < 0.7 * model.sigma_;
  if (model.fixed_) model.sigma_ = model.step_sigma_;
  if (settings.guess == SigmaGuess::kGiven) {
    if (3 * settings.guessed_sigma < model.sigma_) {
      notes["low_guess"] = {settings.guessed_sigma, model.sigma_};
    }
    model.sigma_ = settings.guessed_sigma;
  }
  return model;
}

void NoiseModel::compare(const std::vector<Excerpt>& excerpts, Notes& notes) const {
  const double ratio = step_sigma(excerpts) / step_sigma_;
  if (step_sigma_ > 0 && (ratio > 1.5 || ratio < 1 / 1.5)) notes["other_noise"] = {ratio};
}

Whitening NoiseModel::whiten(Span<const double> values, Span<const float> level) const {
  Whitening white;
  white.values_ = values;
  white.level_ = level;
  white.sigma_ = sigma_;
  white.samples_.resize(values.size());
  const Index last = values.size() - 1;
  const double centre = median({values[0], values[last / 2], values[last]});
  for (Index k = 0; k <= last; ++k) {
    white.samples_[k] =
        std::min(std::max((values[k] - centre) / sigma_, -kLargestRatio), kLargestRatio);
  }
  if (!level.empty()) divide_by_level(white.samples_, level);
  return white;
}

void Whitening::restore(Span<const float> residual, Span<double> estimate) const {
  for (Index k = 0; k < estimate.size(); ++k) {
    estimate[k] = values_[k] - sigma_ * (level_.empty() ? residual[k] : level_[k] * residual[k]);
  }
}

void Whitening::restore_sd(Span<const float> variance, Span<const double> /*estimate*/,
                           Span<double> sd) const {
  for (Index k = 0; k < sd.size(); ++k) {
    sd[k] = sigma_ * std::sqrt(variance[k]) * (level_.empty() ? 1 : level_[k]);
  }
}

void Whitening::noise_sd(Span<const double> /*estimate*/, Span<double> sd) const {
  std::fill(sd.begin(), sd.end(), sigma_);
}

void NoiseModel::save(Archive archive) const {
  archive.put_number("sigma", sigma_);
  archive.put_number("step_sigma", step_sigma_);
  archive.put_number("fixed", fixed_ ? 1 : 0);
}

NoiseModel NoiseModel::load(const Archive& archive) {
  NoiseModel model(archive.number("sigma", 0, Archive::kLargestDouble));
  model.step_sigma_ = archive.number("step_sigma", 0, Archive::kLargestDouble);
  model.fixed_ = archive.integer("fixed", 0, 1) == 1;
  return model;
}

}  // namespace cgsws
