// What the other channels say about a sample. NaN marks a gap.
#pragma once

#include "joint/matrices.hpp"

namespace cgsws::joint {

// Each `wanted` channel at every time, from the others at that time, by a ridge regression.
Rows predict_from_others(const RowsView& channels, const Indices& wanted, const Job& job);

}  // namespace cgsws::joint
