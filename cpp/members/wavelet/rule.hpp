// Builds the Rule that the shrinkage kernels apply to one level.
#pragma once

#include "members/wavelet/points.hpp"

namespace cgsws {

// The level's noise has the covariance root root'. A slab is given for whitened coefficients,
// root^-1 d.
struct LevelNoise {
  Matrix root;
  int dims;
};

// The paper's slab: N(0, v scale), mixed over v's gamma prior.
Rule laplace_rule(const LevelNoise& noise, const Slab& slab);

// The same by a quadrature of three nodes, for speed.
Rule coarse_laplace_rule(const LevelNoise& noise, const Slab& slab);

// The slab N(0, scale).
Rule normal_rule(const LevelNoise& noise, const Slab& slab);

// Keeps a coefficient whose whitened squared norm reaches `threshold`, and zeroes the others.
Rule threshold_rule(const LevelNoise& noise, double threshold);

}  // namespace cgsws
