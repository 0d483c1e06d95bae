// The first guess at what gaps hide.
#pragma once

#include "pipeline/scan.hpp"

namespace cgsws {

// Counted from the window's first sample.
std::vector<Range> gaps_of(const Window& window);

// Draws straight lines across the gaps. `anchors` carry them past the window's ends.
Buffer<double> bridge(const Window& window, const std::vector<Range>& gaps,
                      const std::vector<Anchor>& anchors);

// Through a short gap at an end of the bridged values, the signal goes on as it came.
void continue_slopes(Span<double> values, const std::vector<Range>& gaps, double sigma);

}  // namespace cgsws
