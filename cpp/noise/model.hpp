// The one place that knows the noise. It maps data to unit white noise, and an estimate back.
//
// The steps, each only where it is needed: even out a level that follows the signal, subtract hum,
// whiten the colour, and divide by a level that changes in time. Some stretches may have a colour
// of their own.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "base/archive.hpp"
#include "base/note.hpp"
#include "kernels/kernels.hpp"
#include "noise/colour.hpp"
#include "noise/counts.hpp"
#include "noise/features.hpp"
#include "noise/hum.hpp"
#include "noise/support.hpp"
#include "noise/variance_function.hpp"

namespace cgsws {

enum class NoiseKind : std::uint8_t { kAuto, kWhite, kCorrelated, kPoisson };
enum class SigmaGuess : std::uint8_t { kRobust, kPublished, kGiven };

struct NoiseSettings {
  NoiseKind kind;
  SigmaGuess guess;
  double guessed_sigma;
  Filter filter;  // whose high-pass output gives the paper's estimate of the level
  bool outliers, fast;
  double hum;   // in cycles per step; zero for none
  double rate;  // steps per unit of time, which says where the mains would lie
};

// The course of a level is straight between the multiples of so many observed samples.
constexpr Index kCourseStep = 16;

// What the caller knows of the noise.
struct KnownNoise {
  double sigma = 0;            // zero if unknown
  std::vector<double> sample;  // of the noise alone, or empty; NaN marks a gap
};

// The values that a result can have.
struct Limits {
  double lowest = -HUGE_VAL, highest = HUGE_VAL;

  // NaN passes.
  [[nodiscard]] Eigen::ArrayXd clamp(const Eigen::ArrayXd& curve) const {
    return curve.unaryExpr([&](double value) { return std::clamp(value, lowest, highest); });
  }
};

// The stretches of a window whose noise has another spectrum than the model's.
struct Recolouring {
  std::vector<Range> stretches;
  noise::Colour colour;
};

class NoiseModel {
 public:
  // White noise of this standard deviation. Zero is no noise at all.
  explicit NoiseModel(double sigma = 0) : unit_(sigma) {}

  // Samples without noise are gaps in the excerpts. A `few` of them, or none, are read first.
  static NoiseModel learn(const std::vector<noise::Samples>& excerpts,
                          const std::vector<noise::Samples>& few, const NoiseSettings& settings,
                          const KnownNoise& known, Notes& notes);

  // Each sample's level over the model's, or nothing for ones. And where the colour is another.
  [[nodiscard]] std::pair<Buffer<float>, Recolouring> course(const noise::Samples& samples,
                                                             const NoiseSettings& settings) const;

  // The level of other data over the model's, on the whole. One where the model has no single
  // level.
  [[nodiscard]] double loudness(const noise::Samples& samples, const NoiseSettings& settings) const;

  [[nodiscard]] bool has_noise() const { return unit_ > 0; }
  [[nodiscard]] bool follows_signal() const { return counts_ || variance_function_; }
  [[nodiscard]] bool is_counts() const { return counts_.has_value(); }
  [[nodiscard]] bool is_skewed() const { return counts_ && counts_->is_skewed(unit_); }
  [[nodiscard]] bool is_coloured() const { return !colour_.is_white(); }
  [[nodiscard]] bool is_rounded() const {
    return is_rounded_;
  }  // to steps that are coarse beside it
  [[nodiscard]] bool is_held() const { return is_held_; }

  // Whether it is the same throughout, and has no lines.
  [[nodiscard]] bool is_steady() const {
    return !follows_signal() && course_ != Course::kChanging && hum_.lines() == 0;
  }

  // Whether it is also white, and neither rounded nor held.
  [[nodiscard]] bool is_plain() const {
    return is_steady() && !is_coloured() && !is_rounded_ && !is_held_;
  }

  // Of the mean of data whose least sample is this.
  [[nodiscard]] Limits limits(double least) const;

  // The root mean square of the noise's standard deviation, in the data that were learnt from.
  [[nodiscard]] double sigma() const { return unit_ * overall_ * rescaled_; }

  // That standard deviation where the signal has this value, and the course is one.
  [[nodiscard]] double sd_at(double signal) const;

  // The standard deviation of white noise that is as rough from one sample to the next, and of such
  // as would disturb a slow curve as much.
  [[nodiscard]] double fine_sigma() const { return unit_ * fine_ * rescaled_; }
  [[nodiscard]] double slow_sigma() const { return unit_ * overall_ * std::sqrt(power(0)); }

  // The noise's power over its variance, at a share of the Nyquist frequency, between hum's lines.
  [[nodiscard]] double power(double frequency) const {
    return colour_.power(frequency) / (1 + hum_.variance());
  }

  // By how much the logarithm of the level may be too high, and too low.
  [[nodiscard]] std::pair<double, double> doubt() const { return {excess_, shortfall_}; }

  // Whether the level is better known than the Gibbs sampler could find it. If not, it may rescale
  // it.
  [[nodiscard]] bool is_fixed() const { return fixed_; }

  // Raises a level of white noise that was read cautiously, if its doubt allows that. Returns
  // whether it did.
  bool raise_to(double sigma);
  void rescale(double factor) { rescaled_ *= factor; }

  // How many samples to either side a whitened and restored sample depends on, but for faint tails.
  [[nodiscard]] Index reach() const;

  // Beside the model, it puts "sigma" and the folder "found", which describe it.
  void save(Archive archive) const;
  static NoiseModel load(const Archive& archive);

 private:
  friend class Whitening;
  friend class NoiseLearner;

  // A steady level is still followed where it is plainly another. A stated one never is.
  enum class Course : std::uint8_t { kStated, kSteady, kChanging };

  [[nodiscard]] Buffer<double> whitened(Span<const double> values) const;
  [[nodiscard]] Buffer<float> levels(const noise::Samples& samples, bool changes,
                                     const NoiseSettings& settings) const;
  [[nodiscard]] std::vector<Range> unlike_stretches(const noise::Samples& samples) const;
  // The noise of those, if it is of another colour.
  [[nodiscard]] std::shared_ptr<const NoiseModel> other_noise(Span<const double> values,
                                                              const std::vector<Range>& stretches,
                                                              NoiseSettings settings) const;
  void describe(Archive found) const;

  // Samples are first taken as (y − centre) / unit. The rest is in those terms.
  double centre_ = 0, unit_;
  std::optional<noise::CountFamily> counts_;
  std::optional<noise::VarianceFunction> variance_function_;
  noise::Hum hum_;
  double scale_ = 1;  // the standard deviation of what those leave
  noise::Colour colour_;
  Course course_ = Course::kStated;
  std::shared_ptr<const NoiseModel> other_;  // of the stretches that have another colour
  double rescaled_ = 1;
  double overall_ = 1, fine_ = 1;  // for sigma() and fine_sigma()
  double excess_ = 0, shortfall_ = 0;
  bool fixed_ = true, is_rounded_ = false, is_held_ = false;
};

// A stretch of one signal under unit white noise, and the way back. It refers to its model, and to
// that stretch.
class Whitening {
 public:
  // `level` multiplies the noise's level at each sample, and changes slowly. Empty stands for ones.
  Whitening(const NoiseModel& model, Span<const double> values, Span<const float> level,
            const Recolouring& other);

  // They may be offset by any constant.
  [[nodiscard]] Span<const double> samples() const { return samples_; }

  // From the whitened samples less their estimate, the estimate in the data's units.
  void restore(Span<const float> residual, Span<double> estimate) const;

  // From the whitened estimate's variance, the standard deviation of `estimate`.
  void restore_sd(Span<const float> variance, Span<const double> estimate, Span<double> sd) const;

 private:
  void stabilise();
  [[nodiscard]] double level(Index k) const { return level_.empty() ? 1 : level_[k]; }

  const NoiseModel& model_;
  Span<const double> values_;
  Span<const float> level_;
  std::vector<std::pair<Range, const noise::Colour*>> pieces_;  // each of one colour
  double centre_ = 0;
  std::optional<noise::CountTransform> counts_;
  Buffer<double> stabilised_;  // before the colour and the level; empty if a mere scaling gives it
  Buffer<double> samples_;
};

}  // namespace cgsws
