// The steady lines in a sample of the noise, such as mains hum and its harmonics. A filter narrow
// enough for them would be very long, so each is fitted and subtracted as a Tone.
#pragma once

#include <vector>

#include "base/archive.hpp"
#include "noise/colour.hpp"

namespace cgsws::noise {

class Hum {
 public:
  // Finds the lines in a sample of noise alone, and takes them out.
  static Hum extract(Span<double> noise);

  [[nodiscard]] Index lines() const { return size_of(frequencies_); }
  [[nodiscard]] const std::vector<double>& frequencies() const { return frequencies_; }
  [[nodiscard]] double variance() const;
  [[nodiscard]] Index span() const { return span_; }

  // Their amplitudes and phases are fitted afresh, and may wander over a span.
  void subtract(Span<double> samples) const;

  // What the fits take up of unit noise of this colour, in so many samples.
  [[nodiscard]] double variance_of_fit(Index samples, const Colour& colour) const;

  void scale(double factor);
  void save(Archive archive) const;
  static Hum load(const Archive& archive);

 private:
  std::vector<double> frequencies_, amplitudes_;  // frequencies as shares of the Nyquist frequency
  Index span_ = 0;
};

}  // namespace cgsws::noise
