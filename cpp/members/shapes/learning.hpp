// Fits the slabs by EM.
#pragma once

#include "members/member.hpp"
#include "members/shapes/slabs.hpp"

namespace cgsws {

// Starts from `slabs`, unless there are none yet.
void learn_slabs(const Corpus& corpus, Slabs& slabs, Job& job);

}  // namespace cgsws
