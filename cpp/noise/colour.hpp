// Coloured noise, as an autoregression. Its prediction errors are white, need no later sample, and
// can be turned back exactly.
#pragma once

#include <vector>

#include "base/archive.hpp"
#include "base/span.hpp"

namespace cgsws::noise {

// Of the filter, so that a block's halo holds it.
constexpr Index kLongestResponse = 2048;

// Frequencies are shares of the Nyquist frequency.
struct Band {
  double frequency, power;
  double error;   // of the power's logarithm
  double strong;  // the share of its cells that stand out; noise has a twentieth
};

// The highest band comes first. The power runs straight between them on logarithmic axes, and level
// beyond.
using Spectrum = std::vector<Band>;

double variance_of(const Spectrum& spectrum);

// The noise has the variance one, and is white by default.
class Colour {
 public:
  Colour() = default;

  // The shortest autoregression that follows the spectrum's shape.
  explicit Colour(const Spectrum& spectrum);

  [[nodiscard]] bool is_white() const { return reflections_.empty(); }
  [[nodiscard]] Index reach() const { return reach_; }

  // The level is best measured on sums of so many whitened samples, where the noise has its power.
  [[nodiscard]] Index stride() const { return stride_; }

  [[nodiscard]] double power(double frequency) const;

  // The frequency below which nine tenths of the power lie.
  [[nodiscard]] double bandwidth() const;

  // Both work in place. `colour` undoes what `whiten` does to the noise, but not to the signal.
  void whiten(Span<double> samples) const;
  void colour(Span<double> samples) const;

  // Turns the variance of an estimate's error from the whitened samples' into the data's.
  void colour_variance(Span<double> variance) const;

  void save(Archive archive) const;
  static Colour load(const Archive& archive);

 private:
  explicit Colour(std::vector<double> reflections);
  [[nodiscard]] Index order() const { return size_of(reflections_); }

  std::vector<double> reflections_, taps_{1.0};
  std::vector<double> power_below_;  // at even steps of frequency
  Index reach_ = 0, stride_ = 1, delay_ = 0;
};

}  // namespace cgsws::noise
