// The short-time Fourier kernels. Compiled once per instruction set, with CGSWS_ISA naming it.
#include "kernels/fourier.hpp"

#include "kernels/math.hpp"

namespace cgsws::CGSWS_ISA {
namespace {

// Likelihoods are taken relative to the widest slab's, so that their sum cannot underflow.
CGSWS_INLINE void posterior(const Cells& cells, Index bin, Floats* probabilities) {
  constexpr int kLast = kComponents - 1;
  constexpr float kNegligible = -100;
  const auto power = load<Floats>(cells.power + bin);
  Floats sum = probabilities[kLast] = load<Floats>(cells.priors + kLast * cells.bins + bin);
  for (int j = 0; j < kLast; ++j) {
    const float rate = (1 / kComponentPowers[kLast] - 1 / kComponentPowers[j]) / kLn2;
    const Floats likelihood = exp2(larger(power * rate, splat(kNegligible)));
    sum += probabilities[j] = likelihood * load<Floats>(cells.priors + j * cells.bins + bin);
  }
  const Floats scale = 1.0F / sum;
  for (int j = 0; j < kComponents; ++j) probabilities[j] *= scale;
}

void count(const Cells& cells, float* counts) {
  const FlushSubnormals flush;
  for (Index bin = 0; bin < cells.bins; bin += kLanes) {
    Floats probabilities[kComponents];
    posterior(cells, bin, probabilities);
    for (int j = 0; j < kComponents; ++j) {
      float* place = counts + j * cells.bins + bin;
      store(place, load<Floats>(place) + probabilities[j]);
    }
  }
}

void noise_shares(const Cells& cells, float* mean, float* variance) {
  const FlushSubnormals flush;
  for (Index bin = 0; bin < cells.bins; bin += kLanes) {
    Floats probabilities[kComponents], first{}, second{};
    posterior(cells, bin, probabilities);
    for (int j = 0; j < kComponents - 1; ++j) {  // the widest slab keeps all, however strong
      const float share = 1 / kComponentPowers[j];
      first += probabilities[j] * share;
      second += probabilities[j] * (share * share);
    }
    store(mean + bin, first);
    store(variance + bin, second - first * first);
  }
}

}  // namespace

extern const FourierKernels kFourierKernels = {count, noise_shares};

}  // namespace cgsws::CGSWS_ISA
