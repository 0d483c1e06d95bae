// Short-time power spectra. Frequencies are shares of the Nyquist frequency.
#pragma once

#include "base/span.hpp"

namespace cgsws::noise {

// Under a Hann window, scaled so that white noise has its variance as the mean of every cell. The
// samples are differenced twice, which keeps a strong, slow signal from leaking into every bin.
class Spectrogram {
 public:
  // `frame` is a power of two, from 8 up. The frames overlap by half, or are spread out if that
  // would give over `most_frames`. None holds a NaN.
  Spectrogram(Span<const double> values, Index frame, Index most_frames);

  [[nodiscard]] Index frames() const { return frames_; }
  [[nodiscard]] Index bins() const { return bins_; }

  // Bin after bin, each with all its frames.
  [[nodiscard]] Span<const double> cells(Range bins) const {
    return {power_.data() + bins.begin * frames_, bins.size() * frames_};
  }

 private:
  Index bins_, frames_ = 0;
  Buffer<double> power_;
};

// The largest power of two that is no greater. One at least.
Index power_of_two_within(Index size);

}  // namespace cgsws::noise
