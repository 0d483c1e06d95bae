// Estimates each sample from itself and its past alone, under unit white noise.
//
// By Tweedie's formula, the posterior mean of a sample's noise is minus the slope of its log
// predictive density, and the variance is one plus its curvature. That density is a mixture over
// simple predictors and sizes of their error, whose weights follow their recent success (Herbster
// and Warmuth's fixed share, 1998).
#pragma once

#include "base/span.hpp"

namespace cgsws {

// A sample's noise, given that sample and its past.
struct CausalNoise {
  double mean, variance;
};

// For the samples from `first` on. No result depends on a later sample, or on how many there are.
std::vector<CausalNoise> causal_noise(Span<const double> y, Index first);

}  // namespace cgsws
