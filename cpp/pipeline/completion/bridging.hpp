// What gaps hide, by the smooth member round them.
#pragma once

#include "pipeline/scan.hpp"

namespace cgsws {

// A shorter gap is filled as well from its nearest samples.
constexpr Index kLongGap = 8;

// Counted from the window's first sample.
std::vector<Range> gaps_of(const Observations& window);

// Draws straight lines across the gaps. `anchors` carry them past the window's ends.
Buffer<double> bridge(const Observations& window, const std::vector<Range>& gaps,
                      const std::vector<Anchor>& anchors);

// The curve and the season in some of a window's gaps.
struct Filling {
  std::vector<Index> places;
  std::vector<double> means;
  std::vector<double> variances;  // beyond the curve's at the gap's edges
};

// For the gaps of at least `shortest` samples. `values` are the window's, whatever lies in the
// gaps.
Filling fill_gaps(Span<const double> values, Span<const float> weights,
                  const std::vector<Range>& gaps, Index shortest, const Settings& settings);

}  // namespace cgsws
