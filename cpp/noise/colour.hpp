// Coloured noise, as an autoregression. Its prediction errors are white, need no later sample, and
// can be turned back exactly.
#pragma once

#include <vector>

#include "base/archive.hpp"
#include "base/span.hpp"

namespace cgsws::noise {

// Of the filter, so that a block's halo holds it.
constexpr Index kLongestResponse = 2048;

// Power at rising frequencies, which are shares of the Nyquist frequency. It runs straight between
// them on logarithmic axes, and level beyond. Its mean is the noise's variance.
struct Spectrum {
  std::vector<double> frequency, power, error;  // the last is that of the power's logarithm

  void add(double at, double value, double its_error) {
    frequency.push_back(at);
    power.push_back(value);
    error.push_back(its_error);
  }
  [[nodiscard]] Buffer<double> on_grid(Index steps) const;
  [[nodiscard]] double variance() const;
};

// The noise has the variance one, and is white by default.
class Colour {
 public:
  Colour() = default;

  // The shortest autoregression that follows the spectrum's shape.
  explicit Colour(const Spectrum& spectrum);

  [[nodiscard]] bool is_white() const { return reflections_.empty(); }
  [[nodiscard]] Index order() const { return size_of(reflections_); }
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

  std::vector<double> reflections_, taps_{1.0};
  std::vector<double> power_below_;  // at even steps of frequency
  Index reach_ = 0, stride_ = 1, delay_ = 0;
};

}  // namespace cgsws::noise
