// Symmetric 2 x 2 matrices. A real wavelet (dims = 1) uses only the first row and column.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

namespace cgsws {

using Matrix = Eigen::Matrix2d;
using Vector = Eigen::Vector2d;

struct Eigensystem {
  Vector values;   // largest first
  Matrix vectors;  // columns; a rotation
};

// Eigen's direct solver picks signs by comparing entries, so that a rounding error can flip a
// vector. This form is continuous, which keeps chains on almost equal data together.
inline Eigensystem eigensystem(const Matrix& m, int dims) {
  if (dims == 1) return {{m(0, 0), m(0, 0)}, Matrix::Identity()};
  const double mean = m.trace() / 2, gap = (m(0, 0) - m(1, 1)) / 2;
  const double radius = std::sqrt(gap * gap + m(0, 1) * m(0, 1));
  Vector first = gap >= 0 ? Vector(radius + gap, m(0, 1))
                          : Vector(std::abs(m(0, 1)), std::copysign(radius - gap, m(0, 1)));
  first = radius > 0 ? first.normalized() : Vector::UnitX();
  constexpr double kResolution = 1e-14;  // a smaller ratio of eigenvalues is rounding error
  return {{mean + radius, std::max(mean - radius, kResolution * mean)},
          (Matrix() << first[0], -first[1], first[1], first[0]).finished()};
}

// The lower triangular L with L L' = m.
inline Matrix cholesky(const Matrix& m, int dims) {
  const double first = std::sqrt(m(0, 0));
  if (dims == 1) return Vector(first, 0).asDiagonal();
  const double below = m(1, 0) / first;
  const double last = std::sqrt(std::max(m(1, 1) - below * below, 1e-15 * m(1, 1)));
  return (Matrix() << first, 0, below, last).finished();
}

// The inverse of a Cholesky factor.
inline Matrix whitening_of(const Matrix& root, int dims) {
  if (dims == 1) return Vector(1 / root(0, 0), 0).asDiagonal();
  return root.triangularView<Eigen::Lower>().solve(Matrix::Identity());
}

// m with its eigenvalues raised to at least `floor`.
inline Matrix floored(const Matrix& m, double floor, int dims) {
  constexpr double kLeastRatio = 1e-12;  // single precision cannot resolve a thinner slab
  const Eigensystem e = eigensystem(m, dims);
  const Vector values = e.values.cwiseMax(std::max(floor, kLeastRatio * e.values[0]));
  return e.vectors * values.asDiagonal() * e.vectors.transpose();
}

// The slab's eigenvalues in units of the noise, within what single precision can carry.
inline Vector relative_scales(const Eigensystem& slab, double noise_variance) {
  return (slab.values / noise_variance).cwiseMax(1e-12).cwiseMin(1e30);
}

}  // namespace cgsws
