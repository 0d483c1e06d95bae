// The few combinations of the channels that hold their signal.
#pragma once

#include "joint/matrices.hpp"

namespace cgsws::joint {

// Orthonormal rows, for centred channels whose noise is independent and of variance one. A
// `complete` basis keeps the directions that seem to hold only noise; that needs few channels.
Rows find_axes(const RowsView& channels, bool complete, bool fast, const Job& job);

}  // namespace cgsws::joint
