#include "noise/statistics.hpp"

#include <cmath>

#include "base/selection.hpp"
#include "base/tuning.hpp"
#include "kernels/samples.hpp"

namespace cgsws::noise {

Index count_observed(Span<const double> values) {
  return static_cast<Index>(
      sample_kernels().sum_below(values.data(), values.size(), HUGE_VAL).count);
}

double variance(Span<const double> values) {
  const auto x = as_array(values);
  const auto count = static_cast<double>(std::max<Index>(count_observed(values), 1));
  return x.isNaN().select(0, x - x.isNaN().select(0, x).sum() / count).square().sum() / count;
}

double quantile(Span<double> values, double share) {
  if (values.empty()) return 0;
  const auto rank = static_cast<Index>(share * static_cast<double>(values.size()));
  const Index place = std::min(rank, values.size() - 1);
  select_rank(values, place, [](double value) { return value; });
  return values[place];
}

std::vector<Range> observed_runs(Span<const double> values) {
  const Range all{0, values.size()};
  if (!sample_kernels().has_nan(values.data(), values.size())) return {all};
  return runs_of(all, [&](Index k) { return !std::isnan(values[k]); });
}

void bridge_short_gaps(Span<double> values) {
  const std::vector<Range> runs = observed_runs(values);
  for (Index i = 1; i < size_of(runs); ++i) {
    const Range span{runs[i - 1].end - 1, runs[i].begin + 1};
    if (span.size() - 2 > tuning::kShortGap) continue;
    Eigen::ArrayXd::Map(&values[span.begin], span.size()) =
        Eigen::ArrayXd::LinSpaced(span.size(), values[span.begin], values[span.end - 1]);
  }
}

void normalise(Span<const double> values, double centre, double unit, Span<double> result) {
  constexpr double kLargest = 1e100;  // a sample beyond is kept whole anyway
  // A product is quicker, but a subnormal unit has no inverse.
  const double divisor = std::max(unit, 1e-300), factor = 1 / divisor, rest = divisor / unit;
  sample_kernels().normalise(values.data(), values.size(), centre, factor, rest, kLargest,
                             result.data());
}

}  // namespace cgsws::noise
