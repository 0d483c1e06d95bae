// What a run of chains says, and whether to believe it. After Gelman and others, Bayesian Data
// Analysis, section 11.4.
#pragma once

#include <optional>

#include "base/span.hpp"
#include "members/wavelet/chain.hpp"

namespace cgsws {

// Of fewer draws in a chain, nothing can be said.
constexpr Index kFewestDraws = 10;

// The means of sigma and of the slabs, with the slabs in units of that sigma.
struct Hyperparameters {
  double sigma = 1;
  std::vector<Slab> slabs;
};

Hyperparameters average(Span<const ChainState> states);

// The worst split R-hat, if the chains disagree enough to change the estimate of `levels`.
std::optional<double> failed_r_hat(Span<const ChainState> states, Index chains,
                                   const std::vector<Points>& levels);

}  // namespace cgsws
