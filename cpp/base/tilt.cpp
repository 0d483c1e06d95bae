#include "base/tilt.hpp"

#include <Eigen/Core>
#include <cmath>

#include "base/tuning.hpp"

namespace cgsws {
namespace {

struct Parabola {
  double misfit;  // the residuals' sum of squares
  double slope, error;
};

// By the orthogonal polynomials 1, t and t^2 - (m^2 - 1) / 12, with t counted inwards from the
// middle.
Parabola fit_parabola(Span<const double> samples, End end, Index count) {
  using Values = Eigen::Array<double, Eigen::Dynamic, 1, 0, tuning::kLongestTilt>;
  const double* first = end == End::kFirst ? samples.begin() : samples.end() - count;
  const auto m = static_cast<double>(count);
  const double outermost = (end == End::kFirst ? 1 - m : m - 1) / 2;
  const Values t = Values::LinSpaced(count, outermost, -outermost),
               values = Eigen::ArrayXd::Map(first, count) - first[0];
  const double sum = values.sum(), linear = (values * t).sum(), squares = values.square().sum();
  const double quadratic = (values * t * t).sum() - sum * (m * m - 1) / 12;
  const double linear_norm = m * (m * m - 1) / 12, quadratic_norm = linear_norm * (m * m - 4) / 15;
  const double fitted =
      sum * sum / m + linear * linear / linear_norm + quadratic * quadratic / quadratic_norm;
  return {squares - fitted, linear / linear_norm - m * quadratic / quadratic_norm,
          std::sqrt(1 / linear_norm + m * m / quadratic_norm)};
}

}  // namespace

Tilt fit_tilt(Span<const double> samples, End end) {
  // An end that is held has no slope, and no noise to spend on a misfit further in.
  if (samples.size() >= tuning::kShortestTilt) {
    const Parabola held = fit_parabola(samples, end, tuning::kShortestTilt);
    if (held.misfit == 0 && held.slope == 0) return {};
  }
  for (Index reach = std::min(samples.size(), tuning::kLongestTilt); reach >= tuning::kShortestTilt;
       reach /= 2) {
    const Parabola fit = fit_parabola(samples, end, reach);
    const auto count = static_cast<double>(reach);
    if (std::abs(fit.misfit) < count + 3 * std::sqrt(2 * count)) {
      const bool is_clear = std::abs(fit.slope) > tuning::kClearSlope * fit.error;
      return is_clear ? Tilt{fit.slope, reach} : Tilt{};
    }
  }
  return {};
}

}  // namespace cgsws
