// Weights for several estimates of one signal, by Stein's unbiased estimate of their risk.
#pragma once

#include <vector>

#include "base/span.hpp"

namespace cgsws {

// Its terms add up over stretches. For weights w that sum to one, the risk is w' gram w +
// 2 w' freedom, less a constant.
class Risk {
 public:
  explicit Risk(Index estimates);

  // A stretch that stands for `weight` like ones: each estimate's residual, its expected inner
  // product with the noise, and the number of coefficients that it could have shrunk.
  void add(const std::vector<Buffer<float>>& residuals, const std::vector<double>& freedom,
           double coefficients, double weight);
  void add(const Risk& other);

  // The convex weights of least risk, where each estimate that is used adds this share to it.
  [[nodiscard]] std::vector<double> best_weights(double price) const;

  // The share of the weighted residual to take from the data. It falls below one only where the
  // gain over the data themselves is within its own standard error, as for a signal as rough as
  // noise.
  [[nodiscard]] double strength(const std::vector<double>& weights) const;

 private:
  static constexpr int kMost = 3;

  Index estimates_;
  double gram_[kMost][kMost] = {}, freedom_[kMost] = {}, coefficients_ = 0;
};

}  // namespace cgsws
