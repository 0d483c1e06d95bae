#include "members/fourier/frames.hpp"

namespace cgsws {

Frames::Frames(Index length) : frame_(length) {
  fft_.SetFlag(Eigen::FFT<float>::HalfSpectrum);
  fft_.SetFlag(Eigen::FFT<float>::Unscaled);
  const float edge = 0.5F - 0.5F / static_cast<float>(length);
  const Eigen::ArrayXf places = Eigen::ArrayXf::LinSpaced(length, -edge, edge);
  window_ = (places * static_cast<float>(EIGEN_PI)).cos();
  window_.matrix().normalize();
  ramp_ = window_ * places;
  ramp_.matrix().normalize();
}

Index Frames::padded_bins(Index length) { return round_up(length / 2 + 1, kMaxLanes); }

void Frames::analyse(const float* samples, Eigen::ArrayXcf& spectrum) {
  const Index length = frame_.size();
  frame_ = (Eigen::Map<const Eigen::ArrayXf>(samples, length) - samples[length / 2]) * window_;
  frame_ -= (frame_ * window_).sum() * window_ + (frame_ * ramp_).sum() * ramp_;
  if (spectrum.size() == 0) spectrum.setZero(padded_bins(length));
  fft_.fwd(spectrum.data(), frame_.data(), length);
}

void Frames::synthesise(const Eigen::ArrayXcf& spectrum, Index overlap, float* sum) {
  fft_.inv(frame_.data(), spectrum.data(), frame_.size());
  Eigen::Map<Eigen::ArrayXf>(sum, frame_.size()) +=
      frame_ * window_ * (1 / static_cast<float>(overlap));
}

}  // namespace cgsws
