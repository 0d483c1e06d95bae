// Finds the samples that carry no noise: missing, held, clipped or drawn with a ruler.
#pragma once

#include "base/span.hpp"

namespace cgsws {

struct NoisySamples {
  Mask mask;
  Index bends = 0;  // jumps and kinks, if there are flat stretches
};

// NaN marks a gap.
NoisySamples find_noisy(Span<const double> samples);

}  // namespace cgsws
