// A glance that spares the smooth member the signals on which it would earn no weight.
#pragma once

#include "base/span.hpp"

namespace cgsws::smooth {

// Whether much of the series has detail that means of `widest` samples would not hold. Noise
// whose level changes is no such detail, and coloured noise is. NaN marks a gap.
bool is_busy(Span<const double> values, Index widest);

struct Glimpse {
  double period = 0;  // roughly; zero for none
  double share = 0;   // of the signal
};

// The season that holds most of what changes from sample to sample, or between the shortest means
// in which the signal outweighs the noise. It takes no means if they would be under `fewest`.
Glimpse glimpse_season(Span<const double> values, double sigma, Index fewest = 128);

// The same at a fraction of the cost, for a short season that shows at both ends.
Glimpse glimpse_quick_season(Span<const double> values, double sigma);

}  // namespace cgsws::smooth
