// The part of the samples' precisions that changes slowly, and so can pass for the noise's level.
#pragma once

#include "base/span.hpp"

namespace cgsws {

// One sample counts for at most so many of its neighbours.
constexpr float kMostPrecision = 16;

// Moves that part out of the precisions, and into the level, which is empty for ones.
void split_level(Span<float> precisions, Buffer<float>& level);

}  // namespace cgsws
