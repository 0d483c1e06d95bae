// Widens a posterior variance by what every member is too sure of. All under unit white noise.
#pragma once

#include "base/span.hpp"

namespace cgsws {

// Beside detail that an estimate keeps lies finer detail that it has taken for noise, as at the top
// of a weak peak. There the smoothed residual measures the bias, and its square is added.
void add_bias_at_features(Span<const double> y, Span<const float> residual, Span<float> variance);

// At an end the samples lie on one side only, and the slope is uncertain too.
void add_doubt_at_ends(Span<float> variance);

}  // namespace cgsws
