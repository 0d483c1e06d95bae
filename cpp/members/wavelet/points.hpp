// The data of one level, as the fitting code sees them.
#pragma once

#include "base/algebra.hpp"
#include "kernels/kernels.hpp"

namespace cgsws {

// A view of one level's coefficients, each standing for `weight` like ones.
struct Points {
  const float* data;  // (dims, count)
  const float* weight;
  int dims;
  Index count;

  [[nodiscard]] Vector at(Index k) const { return {data[k], dims == 2 ? data[count + k] : 0.0F}; }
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

// Writes whitening * x, negated where x's first part is negative. The model cannot tell x from -x,
// and giving the chain one sign makes that hold draw by draw. A longer result is cut to `longest`.
inline void whiten(const Points& points, const Matrix& whitening, double longest, float* output) {
  for (Index k = 0; k < points.count; ++k) {
    Vector x = std::copysign(1.0, points.data[k]) * (whitening * points.at(k));
    if (x.squaredNorm() > longest * longest) x *= longest / x.norm();
    for (int i = 0; i < points.dims; ++i) output[i * points.count + k] = static_cast<float>(x[i]);
  }
}

// The chance that a coefficient holds signal, and the scale matrix of that signal.
struct Slab {
  double epsilon;
  Matrix scale;
};

}  // namespace cgsws
