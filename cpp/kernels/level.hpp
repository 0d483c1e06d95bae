// The loops of the network that reads the noise's level, and of its inputs.
#pragma once

#include "kernels/dispatch.hpp"

namespace cgsws {

constexpr Index kChannels = 32;  // of each layer

// `times` and `variances` are null where the samples are even and alike.
struct Points {
  const double *values, *times, *variances;
  Index count;
};

struct Mismatch {
  float sum, pairs;
};

struct LevelKernels {
  // Writes the count - order stride divided differences of an order of 1, 2, 4 or 6. Each is scaled
  // so that white noise keeps its level, and then by `factor`.
  void (*differences)(const Points& points, int order, Index stride, double factor, float* result);
  // For each cell of `size` values, a power of two: the logarithm of their mean square, and the
  // mean logarithm of their squares. `floor` joins each square. Both arrays hold cells * size
  // values, rounded up to kChannels, and the first brings them in.
  void (*pool)(Index cells, Index size, float floor, float* powers, float* logs);
  // The distances between values so far apart. A pair with a NaN does not count, and kChannels NaNs
  // must follow the values.
  Mismatch (*mismatch)(const float* values, Index count, Index lag);
  // Writes max(bias + weights' input, floor) for each of `count` inputs of `width` numbers. The
  // weights are rows of kChannels, and the bias is their last.
  void (*layer)(const float* inputs, Index count, Index width, const float* weights, float floor,
                float* outputs);
};

CGSWS_DISPATCH(LevelKernels, kLevelKernels, level_kernels)

}  // namespace cgsws
