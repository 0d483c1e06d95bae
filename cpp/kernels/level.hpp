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

// Cells of `size` values each, which is a power of two.
struct Cells {
  Index size, count;
};

struct Mismatch {
  float sum, pairs;
};

struct LevelKernels {
  // Writes the count - order stride divided differences of an order of 1, 2, 4 or 6. Each is scaled
  // so that white noise keeps its level, and then by `factor`. NaN passes.
  void (*differences)(const Points& points, int order, Index stride, double factor, float* result);
  // Lays the values times `factor` over the middle of the cells, mirrored out to both ends. Writes
  // the logarithm of each cell's mean square, and the mean logarithm of its squares. `floor` joins
  // each square. Returns the values' own mean square.
  float (*pool)(const float* values, Index count, float factor, Cells, float floor, float* powers,
                float* logs);
  // The distances between values so far apart. A pair with a NaN does not count, and kChannels NaNs
  // must follow the values.
  Mismatch (*mismatch)(const float* values, Index count, Index lag);
  // Writes max(bias + weights' input, floor) for each of `count` inputs of `width` numbers. The
  // weights are rows of kChannels, and the bias is their last.
  void (*layer)(const float* inputs, Index count, Index width, const float* weights, float floor,
                float* outputs);
  // Adds to each of `count` cells what a rectified layer makes of it and its neighbours' mean. The
  // first and the last are their own outer neighbours.
  void (*mix)(const float* cells, Index count, const float* weights, float* outputs);
};

CGSWS_DISPATCH(LevelKernels, kLevelKernels, level_kernels)

}  // namespace cgsws
