// Sets up the Gibbs sampler's priors, runs its chains and averages them.
#pragma once

#include "base/job.hpp"
#include "members/wavelet/chain.hpp"
#include "members/wavelet/level.hpp"
#include "members/wavelet/settings.hpp"

namespace cgsws {

struct Sampled {
  std::vector<ChainState> states;  // those kept, chain after chain
  // Where the coefficients are sampled: each level's mean of d - theta, whitened, as (dims, count).
  std::vector<std::vector<float>> residuals;
  std::optional<double> r_hat;  // the worst, if the chains disagree enough to change the estimate
};

// The noise's standard deviation is `sigma`, or starts there.
Sampled sample_posterior(const Wavelet& wavelet, const std::vector<Level>& levels, double sigma,
                         bool sigma_fixed, const WaveletSettings& settings, std::uint64_t key,
                         Job& job);

}  // namespace cgsws
