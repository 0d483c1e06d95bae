// Finds the samples that carry no noise: missing, held, clipped or drawn with a ruler.
#pragma once

#include "noise/model.hpp"

namespace cgsws {

struct NoisySamples {
  Mask mask;
  Index bends = 0;  // jumps and kinks, if there are flat stretches
};

// NaN marks a gap. Counts are noisy even where they stay at zero.
NoisySamples find_noisy(Span<const double> samples, NoiseKind kind);

}  // namespace cgsws
