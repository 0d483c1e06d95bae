// Maximum marginal likelihood for the prior (1 - epsilon) spike + epsilon N(0, scale).
#pragma once

#include "members/wavelet/points.hpp"

namespace cgsws {

// The noise is N(0, I). Runs EM until the likelihood settles, or for `iterations`.
Slab fit_mixture(const Points& points, int iterations);

}  // namespace cgsws
