// Short-time Fourier shrinkage: each cell's posterior mean under a spike and slabs, whose shares
// are learnt for each frequency.
#pragma once

#include "members/member.hpp"

namespace cgsws {

Family fourier_family();

}  // namespace cgsws
