// Follows a tone and its harmonics, whose amplitudes wander slowly: hum, or the drift of a season's
// shape. Each harmonic is shifted to zero frequency, measured in short cells, and smoothed.
#pragma once

#include <vector>

#include "smooth/envelope.hpp"

namespace cgsws::smooth {

struct Tone {
  double frequency;           // in cycles per sample
  double span;                // the fewest samples in which its amplitude usually swings once
  Index harmonics = 1;        // at most, the tone itself included
  double largest = HUGE_VAL;  // amplitude; what is beyond is signal
  // For a drift, whose steady part is gone already: the variance of a sample of weight one. Zero
  // for hum, whose frequency is followed too.
  double noise = 0;

  // They are followed up to 1 Hz from 50 Hz, and a rectifier's buzz has dozens of harmonics.
  static Tone mains(double frequency) { return {frequency, 50 / frequency, 64}; }

  // Fewer samples cannot tell it from a signal.
  [[nodiscard]] double fewest_samples() const { return 2 / frequency; }
};

struct Harmonics {
  double frequency = 0, width = 1;  // of the tone, and of a cell in samples
  std::vector<Envelope> envelopes = {Envelope()};

  [[nodiscard]] const Envelope& strongest() const;

  // A drift, or a derivative of it, at any places among or beyond the samples.
  [[nodiscard]] Estimate at(const Values& places, int derivative) const;
};

// Fits the tone to even samples, and subtracts it. Gaps, which are NaN, and stretches that are held
// stay as they are. `precisions` are the samples' weights, or empty.
Harmonics subtract(const Tone& tone, Span<double> samples, Span<const float> precisions = {});

}  // namespace cgsws::smooth
