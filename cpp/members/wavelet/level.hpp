// The coefficients of one level and one shift, from which its hyperparameters are learnt.
#pragma once

#include <vector>

#include "members/wavelet/points.hpp"
#include "members/wavelet/transform.hpp"

namespace cgsws {

// The coefficients are whitened: their noise is standard normal.
class Level {
 public:
  explicit Level(int dims) : dims_(dims) {}

  // Adds these places of a band's first row, whose noise has the covariance root root'. Each stands
  // for `weight` coefficients; zero marks one that needs an estimate, but is no further evidence.
  void add(const Band& band, Range places, const Matrix& root, float weight);

  // Few points that stand for them all: fewer, for a smaller `size`.
  [[nodiscard]] Level summary(Index size) const;

  // As the chain takes them. None is longer than `longest`, and each is multiplied by its sign: the
  // model cannot tell x from -x, and giving the chain one of them makes that hold draw by draw.
  [[nodiscard]] Level folded(double longest) const;
  [[nodiscard]] float sign(Index k) const { return std::copysign(1.0F, parts_[0][k]); }

  [[nodiscard]] Index count() const { return size_of(weights_); }
  [[nodiscard]] Points points() const {
    return {{parts_[0].data(), parts_[1].data()}, weights_.data(), dims_, count()};
  }

 private:
  void push(const Vector& x, double weight);

  int dims_;
  Buffer<float> parts_[2], weights_;
};

}  // namespace cgsws
