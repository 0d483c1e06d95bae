// The blend's variance: the members' own, by their part in the error.
#pragma once

#include "members/blend/trial.hpp"

namespace cgsws {

// Turns the wavelets' variance into it.
void blend_variance(const Ensemble& ensemble, const std::vector<Proposal>& proposals,
                    Span<float> variance);

}  // namespace cgsws
