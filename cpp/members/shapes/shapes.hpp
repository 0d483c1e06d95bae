// The learnt shapes: each patch comes from a mixture of normal slabs, which EM fits to the noisy
// signal itself. After Zoran and Weiss (2011), and Yu, Sapiro and Mallat (2012).
#pragma once

#include "members/member.hpp"

namespace cgsws {

Family shapes_family();

}  // namespace cgsws
