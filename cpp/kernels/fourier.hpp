// The loops of short-time Fourier transforms: the member's, and the noise's spectrograms. In the
// member, a cell's signal comes from a spike or from one of several complex normal slabs, whose
// shares depend on its frequency.
#pragma once

#include "kernels/dispatch.hpp"
#include "kernels/fft_plan.hpp"

namespace cgsws {

// A cell's expected power under each component, the noise's included. The first is the spike.
constexpr int kComponents = 8;
constexpr float kComponentPowers[kComponents] = {1, 2.5F, 7, 22, 80, 400, 4e3F, 1e5F};

// The two bins beside a cell count as this much more evidence of its slab. It gains 2% on sound.
constexpr float kNeighbourWeight = 0.5F;

template <class T>
struct Frames {
  FftTables<T> fft;
  const T* window;
  const T* signal;
  const Index* starts;
  Index count;
};

// The member's frames lose their straight line, which would leak into every bin. The window and the
// ramp are orthonormal, and span such lines.
struct LevelledFrames : Frames<float> {
  const float* ramp;
};

// `priors` holds kComponents positive values for each bin from zero to the Nyquist frequency. Under
// the expected power s, a cell has the likelihood exp(-power / s), times a factor that they
// include.
struct FourierKernels {
  // Writes each cell's power, with its neighbours' part. Bins lie `stride` values apart, which is
  // at least the frames rounded up to kMaxLanes.
  void (*measure)(const LevelledFrames&, Index stride, float* powers);
  // Writes the sum of each component's posterior probability, laid out like the priors.
  void (*count)(const float* powers, Index bins, Index frames, Index stride, const float* priors,
                float* counts);
  // Adds the posterior mean of each frame's noise to `residual`, and its variance to `variance`
  // unless that is null. Both are indexed like the signal, and count each frame that covers a
  // sample.
  void (*shrink)(const LevelledFrames&, const float* priors, float* residual, float* variance);
  // Writes each cell's power times its bin's scale: bin after bin, without the Nyquist frequency.
  // A frame is first differenced twice.
  void (*spectrogram)(const Frames<double>&, const double* scales, double* powers);
};

CGSWS_DISPATCH(FourierKernels, kFourierKernels, fourier_kernels)

}  // namespace cgsws
