#include "pipeline/outliers.hpp"

#include <cmath>
#include <limits>

#include "base/tuning.hpp"

namespace cgsws {

// A real peak has flanks, so a sample is judged against the steps between its neighbours.
Mask remove_outliers(Window& window, double sigma) {
  constexpr Index kHalf = 3;
  const Index length = window.range.size();
  Mask wild(length, 0);
  std::vector<double> near, steps;
  const auto middle_of = [](std::vector<double>& values) {
    std::nth_element(values.begin(), values.begin() + size_of(values) / 2, values.end());
    return values[values.size() / 2];
  };
  for (Index k = 0; k < length; ++k) {
    const Index first = std::max<Index>(std::min(k - kHalf, length - 2 * kHalf - 1), 0);
    near.clear(), steps.clear();
    for (Index i = first; i < std::min(first + 2 * kHalf + 1, length); ++i) {
      if (std::isnan(window.values[i])) continue;
      if (!near.empty()) steps.push_back(std::abs(window.values[i] - near.back()));
      near.push_back(window.values[i]);
    }
    if (size_of(near) <= kHalf + 1) continue;
    const double distance = std::abs(window.values[k] - middle_of(near));
    const double own = window.weights.empty() ? sigma : sigma / std::sqrt(window.weights[k]);
    std::sort(steps.begin(), steps.end());
    const double roughness = steps[(steps.size() - 1) / 2];
    wild[k] = static_cast<std::uint8_t>(distance > tuning::kWildDistance * own &&
                                        distance > tuning::kWildOverRoughness * roughness);
  }
  for (Index k = 0; k < length; ++k) {
    if (wild[k] != 0) window.values[k] = std::numeric_limits<double>::quiet_NaN();
  }
  return wild;
}

}  // namespace cgsws
