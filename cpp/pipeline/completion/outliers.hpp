// Finds wild samples: those that neither the samples before them nor those after them predict.
#pragma once

#include "noise/model.hpp"
#include "pipeline/signal.hpp"

namespace cgsws {

// Marks them. The window's weights are over the precision of this noise.
Mask find_wild(const Observations& window, const NoiseModel& noise);

// Draws straight lines across the wild samples of a recording of noise. NaN marks a gap.
void mend_glitches(Span<double> noise);

}  // namespace cgsws
