// The paper's estimate of the noise's level.
#pragma once

#include "kernels/kernels.hpp"
#include "noise/segments.hpp"

namespace cgsws::noise {

// The median absolute deviations of the finest coefficients' parts, added in squares.
double published_sigma(const Segments& segments, const Filter& filter);

}  // namespace cgsws::noise
