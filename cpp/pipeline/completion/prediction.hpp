// Predicts a sample from its neighbours, by an autoregression of the signal's steps.
#pragma once

#include <Eigen/Core>
#include <array>

#include "base/span.hpp"

namespace cgsws {

class Predictor {
 public:
  // Enough for a few tones at once, or to average white noise down to a tenth.
  static constexpr Index kReach = 9;
  static constexpr int kMostUnknowns = 16;
  using Values = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, kMostUnknowns>;

  // A random walk's.
  Predictor() = default;

  explicit Predictor(Span<const double> samples);

  // The error of predicting sample k from those before it (`way` 1) or after it (-1).
  [[nodiscard]] double innovation(const double* sample, Index way) const;

  // How far each sample lies from what both its sides predict, scaled to the innovations' variance.
  // It reads kReach samples past either end.
  void surprises(Span<const double> samples, Span<double> found) const;

  // The correlation of one sample's surprise with the next one's.
  [[nodiscard]] double correlation() const { return overlap(1) / overlap(0); }

  // Sets the samples at these rising places to what the others predict. Returns their standard
  // errors, for innovations of variance one.
  Values interpolate(Span<double> samples, Span<const Index> places) const;

  // The way in which samples near this place have enough others to be predicted from.
  [[nodiscard]] static Index way_at(Index place) { return place < 2 * kReach ? -1 : 1; }

 private:
  [[nodiscard]] double overlap(Index lag) const;

  std::array<double, kReach + 1> taps_{1, -1};
};

}  // namespace cgsws
