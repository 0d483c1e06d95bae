// Fits the slabs by EM.
#pragma once

#include "members/member.hpp"
#include "members/shapes/slabs.hpp"

namespace cgsws {

// Starts from `slabs`, unless there are none yet.
void learn_slabs(const Excerpts& excerpts, Slabs& slabs, Job& job);

}  // namespace cgsws
