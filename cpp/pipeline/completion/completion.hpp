// Turns a window with gaps, error bars or outliers into a complete one with an even noise.
//
// All three are one problem: a precision w per sample, which is zero for a gap or an outlier. With
// a prediction f, the values f + w (y - f) can be denoised like any others.
#pragma once

#include "pipeline/completion/bridging.hpp"

namespace cgsws {

struct Completed {
  Buffer<double> values;
  Buffer<float> level;      // of their noise, over that of the noise model; empty for ones
  std::vector<Range> gaps;  // the samples that were filled in, outliers included
  Recolouring recolouring;
  // Only where the window has weights: its own samples, and their precisions over the level's.
  Buffer<double> observed;
  Buffer<float> precision;
  double excess = 1;  // by which gaps have raised the square of the level

  // It refers to this, and to the model.
  [[nodiscard]] Whitening whitened(const NoiseModel& noise) const {
    return {noise, values, level, recolouring};
  }

  // The share of the values that comes from predictions, and not from the samples.
  [[nodiscard]] double predicted_share() const;

  // Takes an estimate that was made of the values for a better prediction.
  void renew(Span<const double> estimate);

  // Draws the estimate to the samples that are far more precise than their neighbours.
  void pin(Span<double> mean) const;

  // Corrects the estimate's variance, in units of the level, for each sample's true precision.
  void correct(Span<float> variance) const;
};

// Adds the error of the filling to the standard deviation in gaps.
void widen_in_gaps(const Completed& window, const Settings& settings, Span<double> sd);

// Takes out the mains, where the settings name them. It must come before all else.
void remove_hum(Observations& window, const Settings& settings);

// `sigma` is that of white noise as rough as the signal's. With zero, gaps are only bridged.
// `course` is the noise's, or empty.
Completed complete(Observations window, Buffer<float> course, const std::vector<Anchor>& anchors,
                   double sigma, const Settings& settings);

}  // namespace cgsws
