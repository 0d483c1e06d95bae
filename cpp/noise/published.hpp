// The paper's estimate of the noise's level.
#pragma once

#include "base/span.hpp"
#include "kernels/kernels.hpp"

namespace cgsws::noise {

// The median absolute deviations of the finest coefficients' parts, added in squares.
double published_sigma(Span<const double> samples, const Filter& filter);

}  // namespace cgsws::noise
