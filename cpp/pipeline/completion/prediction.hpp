// Predicts samples from their neighbours, by an autoregression of a stretch's steps. Gaps are
// filled by it, and wild samples are found by it.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "base/span.hpp"

namespace cgsws {

// A sample that is to be solved for, and a poor measurement of it, if there is one.
struct Unknown {
  Index place;
  double value = 0, precision = 0;
};

class Predictor {
 public:
  // Enough for a few tones at once, or to average white noise down to a tenth.
  static constexpr Index kOrder = 8;

  // A stretch of this length has a predictor of its own, and is read with this margin.
  static constexpr Index kStretch = 512, kMargin = 32;

  // It refers to the samples, of which there are at least two. Of order zero it is a random walk.
  // `hidden` is the variance of white noise that the samples lack, since some were filled in.
  explicit Predictor(Eigen::ArrayXd& samples, Index order = kOrder, double hidden = 0);

  // Of predicting a sample from those before it (`way` 1) or after it (-1).
  [[nodiscard]] double error(const double* sample, Index way) const;
  [[nodiscard]] Eigen::ArrayXd errors(Index way) const;

  // How far each sample lies from what both its sides predict, and the usual square of that.
  [[nodiscard]] Eigen::ArrayXd surprises() const;
  [[nodiscard]] double usual_surprise() const { return variance_ / overlaps_(reach(), 0); }

  // Sets these samples, at rising places, to what the others predict. Returns the largest change.
  double interpolate(const std::vector<Unknown>& unknowns);

  [[nodiscard]] Index reach() const { return taps_.size() - 1; }

 private:
  using Taps = Eigen::Array<double, Eigen::Dynamic, 1, 0, 2 * kOrder + 3>;

  [[nodiscard]] Eigen::ArrayXd filtered(const Taps& taps, Index first) const;

  Eigen::ArrayXd& samples_;
  Taps taps_;
  // The taps' products at each lag, summed up to each tap. An end cuts the sums short so.
  Eigen::Array<double, kOrder + 2, kOrder + 2> overlaps_;
  double drift_ = 0, variance_ = 0;
};

}  // namespace cgsws
