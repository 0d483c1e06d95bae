// Carries a signal on past its ends.
#pragma once

#include "members/blend/octaves.hpp"

namespace cgsws {

// `y` less its first sample, with `margin` predicted samples at either end. A reflection would
// break every tone and slope there, and count the same noise twice.
Series extended(Span<const float> y, Index margin);

}  // namespace cgsws
