#include "base/tilt.hpp"

#include <cmath>

#include "base/tuning.hpp"

namespace cgsws {
namespace {

struct Parabola {
  double misfit;  // the residuals' sum of squares
  double slope, error;
};

// By the orthogonal polynomials 1, t and t^2 - (m^2 - 1) / 12, with t counted from the middle.
Parabola fit_parabola(const double* first, Index step, Index count) {
  const auto m = static_cast<double>(count);
  double sum = 0, linear = 0, quadratic = 0, squares = 0, t = (1 - m) / 2;
  for (Index k = 0; k < count; ++k, t += 1) {
    const double value = first[k * step] - first[0];
    sum += value;
    linear += value * t;
    quadratic += value * t * t;
    squares += value * value;
  }
  quadratic -= sum * (m * m - 1) / 12;
  const double linear_norm = m * (m * m - 1) / 12, quadratic_norm = linear_norm * (m * m - 4) / 15;
  const double fitted =
      sum * sum / m + linear * linear / linear_norm + quadratic * quadratic / quadratic_norm;
  return {squares - fitted, linear / linear_norm - m * quadratic / quadratic_norm,
          std::sqrt(1 / linear_norm + m * m / quadratic_norm)};
}

}  // namespace

Tilt fit_tilt(Span<const double> samples, End end) {
  const bool forwards = end == End::kFirst;
  const double* first = forwards ? samples.begin() : samples.end() - 1;
  const Index step = forwards ? 1 : -1;
  // An end that is held has no slope, and no noise to spend on a misfit further in.
  if (samples.size() >= tuning::kShortestTilt) {
    const Parabola held = fit_parabola(first, step, tuning::kShortestTilt);
    if (held.misfit == 0 && held.slope == 0) return {};
  }
  for (Index reach = std::min(samples.size(), tuning::kLongestTilt); reach >= tuning::kShortestTilt;
       reach /= 2) {
    const Parabola fit = fit_parabola(first, step, reach);
    const auto count = static_cast<double>(reach);
    if (std::abs(fit.misfit) < count + 3 * std::sqrt(2 * count)) {
      const bool is_clear = std::abs(fit.slope) > tuning::kClearSlope * fit.error;
      return is_clear ? Tilt{fit.slope, reach} : Tilt{};
    }
  }
  return {};
}

}  // namespace cgsws
