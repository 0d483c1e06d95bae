// Scalar variates in double precision, for the hyperparameters.
#pragma once

#include <cmath>
#include <cstdint>

#include "base/algebra.hpp"

namespace cgsws {

// Steele, Lea and Flood's SplitMix64. A stream belongs to a piece of work, never to a thread.
class Random {
 public:
  explicit Random(std::uint64_t key) : state_(key) {}

  // An independent stream, the same for the same key and label.
  [[nodiscard]] Random child(std::uint64_t label) const {
    return Random(mix(mix(state_) + kGolden * (label + 1)));
  }

  std::uint64_t bits() { return mix(state_ += kGolden); }

  // In (0, 1).
  double uniform() { return (static_cast<double>(bits() >> 12) + 0.5) * 0x1p-52; }

  // Marsaglia's polar method.
  double normal() {
    for (;;) {
      const double x = 2 * uniform() - 1, y = 2 * uniform() - 1, square = x * x + y * y;
      if (square < 1) return x * std::sqrt(-2 * std::log(square) / square);
    }
  }

  // Unit scale and a shape of at least one, by Marsaglia and Tsang's rejection from a cubed normal.
  double gamma(double shape) {
    const double d = shape - 1.0 / 3, c = 1 / std::sqrt(9 * d);
    for (;;) {
      const double x = normal(), step = c * x, u = uniform();
      if (step <= -1) continue;
      const double excess = step * (3 + step * (3 + step));  // (1 + step)^3 - 1
      const bool squeezed = u < 1 - 0.0331 * x * x * x * x;
      // Written to accept a NaN, which would otherwise loop for ever.
      if (squeezed || !(std::log(u) >= x * x / 2 + d * (3 * std::log1p(step) - excess))) {
        return d * (1 + excess);
      }
    }
  }

  double beta(double a, double b) {
    const double first = gamma(a);
    return first / (first + gamma(b));
  }

  // Bartlett's decomposition: for a standard Wishart T T', the draw is L (T T')^-1 L'.
  Matrix inverse_wishart(const Matrix& scale, double freedom, int dims) {
    Matrix inverse = Matrix::Zero();  // of T
    inverse(0, 0) = 1 / std::sqrt(2 * gamma(freedom / 2));
    if (dims == 2) {
      inverse(1, 1) = 1 / std::sqrt(2 * gamma((freedom - 1) / 2));
      inverse(1, 0) = -normal() * inverse(0, 0) * inverse(1, 1);
    }
    const Matrix root = cholesky(scale, dims) * inverse.transpose();
    return root * root.transpose();
  }

 private:
  static constexpr std::uint64_t kGolden = 0x9E3779B97F4A7C15;

  static std::uint64_t mix(std::uint64_t x) {
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9;
    x = (x ^ (x >> 27)) * 0x94D049BB133111EB;
    return x ^ (x >> 31);
  }

  std::uint64_t state_;
};

}  // namespace cgsws
