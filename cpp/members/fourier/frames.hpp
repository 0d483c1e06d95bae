// A short-time Fourier transform with sine windows, in which unit noise has unit power.
#pragma once

#include <Eigen/Core>
#include <unsupported/Eigen/FFT>

#include "base/span.hpp"

namespace cgsws {

// One thread uses it at a time.
class Frames {
 public:
  explicit Frames(Index length);

  // Spectra are padded with zeros to whole vectors.
  static Index padded_bins(Index length);

  // The frame first loses its straight line, which would leak into every bin.
  void analyse(const float* samples, Eigen::ArrayXcf& spectrum);

  // Adds the frame to `sum`, whose samples are each covered by `overlap` frames.
  void synthesise(const Eigen::ArrayXcf& spectrum, Index overlap, float* sum);

  [[nodiscard]] const Eigen::ArrayXf& window() const { return window_; }

 private:
  Eigen::FFT<float> fft_;
  Eigen::ArrayXf window_, ramp_, frame_;  // the first two are orthonormal
};

}  // namespace cgsws
