#include "noise/statistics.hpp"

#include <Eigen/Core>
#include <cmath>

#include "base/selection.hpp"

namespace cgsws::noise {
namespace {

auto as_array(Span<const double> values) {
  return Eigen::Map<const Eigen::ArrayXd>(values.data(), values.size());
}

}  // namespace

double mean(Span<const double> values) { return values.empty() ? 0 : as_array(values).mean(); }

double variance(Span<const double> values) {
  return values.empty() ? 0 : (as_array(values) - mean(values)).square().mean();
}

double quantile(Span<double> values, double share) {
  if (values.empty()) return 0;
  const auto rank = static_cast<Index>(share * static_cast<double>(values.size()));
  const Index place = std::min(rank, values.size() - 1);
  select_rank(values, place, [](double value) { return value; });
  return values[place];
}

}  // namespace cgsws::noise
