// Normal noise that is then rounded to coarse steps. Its errors are not independent where the curve
// is slow, so the sites are those of expectation propagation (Minka, 2001).
#pragma once

#include "smooth/series.hpp"

namespace cgsws::noise {

// It refers to the data.
class Rounding {
 public:
  Rounding(const smooth::Series& data, double step) : data_(data), step_(step) {}

  // Round each sample as the others predict it. The precisions are over that of `sigma`.
  smooth::Series linearise(const smooth::Estimate& held_out, double sigma);

  // Whether the noise before rounding makes the errors nearly independent.
  [[nodiscard]] bool is_dithered() const { return sd_ > kDither; }

  // The level of white noise that would disturb a slow curve as much as a bare staircase does.
  [[nodiscard]] double slow_sigma() const;

 private:
  static constexpr double kDither = 0.35;

  void learn_sd(const smooth::Values& residuals, const smooth::Values& doubt);

  const smooth::Series& data_;
  double step_;
  double sd_ = 0.3;  // of the noise before rounding, in steps
};

}  // namespace cgsws::noise
