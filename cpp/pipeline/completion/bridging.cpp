#include "pipeline/completion/bridging.hpp"

#include <Eigen/Core>

#include "base/tilt.hpp"

namespace cgsws {

std::vector<Range> gaps_of(const Window& window) {
  const Span<const double> values(window.values);
  // A sum of sizes is NaN only if one of them is.
  if (!std::isnan(Eigen::ArrayXd::Map(values.data(), values.size()).abs().sum())) return {};
  return runs_of({0, values.size()}, [&](Index k) { return std::isnan(values[k]); });
}

Buffer<double> bridge(const Window& window, const std::vector<Range>& gaps,
                      const std::vector<Anchor>& anchors) {
  Buffer<double> values = window.values;
  const Range range = window.range;
  const auto from = [&](Index position) {
    return std::partition_point(anchors.begin(), anchors.end(),
                                [&](const Anchor& anchor) { return anchor.position < position; });
  };
  for (const Range gap : gaps) {
    std::optional<Anchor> left, right;
    if (gap.begin > 0) {
      left = {range.begin + gap.begin - 1, values[gap.begin - 1]};
    } else if (from(range.begin) != anchors.begin()) {
      left = from(range.begin)[-1];
    }
    if (gap.end < range.size()) {
      right = {range.begin + gap.end, values[gap.end]};
    } else if (from(range.end) != anchors.end()) {
      right = *from(range.end);
    }
    const Anchor first = left.value_or(right.value_or(Anchor{0, 0})), last = right.value_or(first);
    const double slope = (last.value - first.value) /
                         static_cast<double>(std::max<Index>(last.position - first.position, 1));
    for (Index k = gap.begin; k < gap.end; ++k) {
      values[k] = first.value + slope * static_cast<double>(range.begin + k - first.position);
    }
  }
  return values;
}

void continue_slopes(Span<double> values, const std::vector<Range>& gaps, double sigma) {
  for (const End end : {End::kFirst, End::kLast}) {
    const bool is_first = end == End::kFirst;
    const Range gap = is_first ? gaps.front() : gaps.back();
    if (is_first ? gap.begin > 0 : gap.end < values.size()) continue;
    const Index edge = is_first ? gap.end : gap.begin - 1, inwards = is_first ? 1 : -1;
    Buffer<double> inner(std::min(values.size() - gap.size(), tuning::kLongestTilt));
    for (Index k = 0; k < size_of(inner); ++k) {
      inner[k] = (values[edge + inwards * k] - values[edge]) / sigma;
    }
    const Tilt tilt = fit_tilt(inner, End::kFirst);
    for (Index k = 1; 4 * gap.size() < tilt.reach && k <= gap.size(); ++k) {
      values[edge - inwards * k] = values[edge] - tilt.slope * sigma * static_cast<double>(k);
    }
  }
}

}  // namespace cgsws
