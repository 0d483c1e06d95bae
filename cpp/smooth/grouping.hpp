// Which samples share a node. Where the series has no detail, many do, and the filter has less
// work.
#pragma once

#include <vector>

#include "smooth/series.hpp"

namespace cgsws::smooth {

struct NodeBudget {
  Index fewest = 256, most = 4096;  // nodes, roughly
  Index stride = 1;                 // the fewest samples in one
};

// Each node's first sample, and then their number. Ties stay together.
std::vector<Index> group_evenly(const Values& times, Index stride);

// The same, with nodes that are several times finer than any detail near them that stands out from
// noise of this level. If they would be too many, the faintest detail goes without.
std::vector<Index> group_by_detail(const Series& series, double sigma, NodeBudget budget);

}  // namespace cgsws::smooth
