// The data of one level, as the fitting code sees them.
#pragma once

#include "base/algebra.hpp"
#include "kernels/kernels.hpp"

namespace cgsws {

// A view of one level's coefficients, each standing for `weight` like ones.
struct Points {
  const float* parts[2];  // for a real wavelet, the second is zeros
  const float* weight;
  int dims;
  Index count;

  [[nodiscard]] Vector at(Index k) const { return {parts[0][k], parts[1][k]}; }
};

// The sum of the weights, and the weighted means of x and of x x'.
struct Moments {
  double size;
  Vector mean;
  Matrix square;
};

inline Moments moments_of(const Points& points) {
  Moments sums{0, Vector::Zero(), Matrix::Zero()};
  for (Index k = 0; k < points.count; ++k) {
    const Vector x = points.at(k);
    sums.size += points.weight[k];
    sums.mean += points.weight[k] * x;
    sums.square += points.weight[k] * x * x.transpose();
  }
  return {sums.size, sums.mean / sums.size, sums.square / sums.size};
}

// The chance that a coefficient holds signal, and the scale matrix of that signal.
struct Slab {
  double epsilon;
  Matrix scale;
};

}  // namespace cgsws
