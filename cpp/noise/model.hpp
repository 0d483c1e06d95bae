// The one place that knows the noise. It maps data to unit white noise, and an estimate back.
#pragma once

#include <functional>
#include <vector>

#include "base/archive.hpp"
#include "base/note.hpp"
#include "kernels/kernels.hpp"

namespace cgsws {

enum class NoiseKind : std::uint8_t { kAuto, kWhite, kCorrelated, kPoisson };
enum class SigmaGuess : std::uint8_t { kRobust, kPublished, kGiven };

struct NoiseSettings {
  NoiseKind kind;
  SigmaGuess guess;
  double guessed_sigma;
  Filter filter;  // whose high-pass output gives the first estimate of the level
  bool fast;
};

// What the caller knows of the noise.
struct KnownNoise {
  double sigma = 0;            // zero if unknown
  std::vector<double> sample;  // of the noise alone, or empty; NaN marks a gap
};

// Consecutive samples in the data's units, with straight lines across their gaps.
struct Excerpt {
  Index start;  // in its signal
  Buffer<double> values;
  Mask noisy;             // neither missing nor flat
  Buffer<float> weights;  // each sample's precision over that of the noise model; empty for ones
};

// Takes samples under unit white noise, and writes them less a quick estimate.
using Smoother = std::function<void(Span<const double> samples, Span<float> residual)>;

// A stretch of one signal under unit white noise, and the way back. It refers to that stretch.
class Whitening {
 public:
  // They may be offset by any constant.
  [[nodiscard]] Span<const double> samples() const { return samples_; }

  // From the whitened samples less their estimate, the estimate in the data's units.
  void restore(Span<const float> residual, Span<double> estimate) const;

  // From the whitened estimate's variance, the standard deviation of `estimate`.
  void restore_sd(Span<const float> variance, Span<const double> estimate, Span<double> sd) const;

  // The noise's standard deviation at each sample, for a weight of one.
  void noise_sd(Span<const double> estimate, Span<double> sd) const;

 private:
  friend class NoiseModel;
  Whitening() = default;

  Span<const double> values_;
  Span<const float> level_;
  double sigma_ = 0;
  Buffer<double> samples_;
};

class NoiseModel {
 public:
  // White noise of this standard deviation. Zero is no noise at all.
  explicit NoiseModel(double sigma = 0) : sigma_(sigma) {}

  static NoiseModel learn(const std::vector<Excerpt>& excerpts, const NoiseSettings& settings,
                          const KnownNoise& known, const Smoother& smooth, Notes& notes);

  // Notes it if other data plainly have other noise.
  void compare(const std::vector<Excerpt>& excerpts, Notes& notes) const;

  // `level` multiplies the noise's level at each sample, and changes slowly. Empty stands for ones.
  [[nodiscard]] Whitening whiten(Span<const double> values, Span<const float> level) const;

  [[nodiscard]] bool has_noise() const { return sigma_ > 0; }

  // The root mean square of the noise's standard deviation.
  [[nodiscard]] double sigma() const { return sigma_; }

  // The standard deviation of white noise that is as rough from one sample to the next.
  [[nodiscard]] double fine_sigma() const { return sigma_; }

  // Whether the level is better known than the Gibbs sampler could find it. If not, it may rescale
  // it.
  [[nodiscard]] bool is_fixed() const { return fixed_; }
  void rescale(double factor) { sigma_ *= factor; }

  // How many samples to either side a whitened and restored sample depends on.
  [[nodiscard]] Index reach() const { return 0; }

  void save(Archive archive) const;
  static NoiseModel load(const Archive& archive);

 private:
  double sigma_;
  double step_sigma_ = 0;  // of the data that were learnt from, to compare others with
  bool fixed_ = true;
};

}  // namespace cgsws
