// The loops of the short-time Fourier member. A cell's signal comes from a spike or from one of
// several complex normal slabs, whose shares depend on its frequency.
#pragma once

#include "kernels/dispatch.hpp"

namespace cgsws {

// A cell's expected power under each component, the noise's included. The first is the spike.
constexpr int kComponents = 8;
constexpr float kComponentPowers[kComponents] = {1, 2.5F, 7, 22, 80, 400, 4e3F, 1e5F};

// One frame. Under the expected power s, a cell has the likelihood exp(-power / s), times a
// factor that `priors` includes.
struct Cells {
  Index bins;           // a multiple of kMaxLanes
  const float* priors;  // `bins` positive values per component
  const float* power;
};

struct FourierKernels {
  // Adds each component's posterior probability to `counts`, which is laid out like the priors.
  void (*count)(const Cells&, float* counts);
  // Writes the posterior mean of the share of each cell that is noise, and its variance.
  void (*noise_shares)(const Cells&, float* mean, float* variance);
};

CGSWS_DISPATCH(FourierKernels, kFourierKernels, fourier_kernels)

}  // namespace cgsws
