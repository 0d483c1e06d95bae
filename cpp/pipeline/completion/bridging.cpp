#include "pipeline/completion/bridging.hpp"

#include <Eigen/Core>

#include "kernels/samples.hpp"
#include "noise/statistics.hpp"
#include "pipeline/smoothing.hpp"

namespace cgsws {
namespace {

constexpr Index kLongestGroup = 2048, kLongestContext = 1024;

// The samples to either side of a gap that its filling is learnt from.
Index context_of(Index gap, const Settings& settings) {
  const double longest = settings.periods.empty() ? 0 : settings.periods.back();
  const auto cycles = static_cast<Index>(std::min(3 * longest, 1e5));
  return std::max({std::min(64 + 16 * gap, kLongestContext), 4 * gap, cycles});
}

// Gaps that lie so near each other that one fit serves them.
std::vector<std::vector<Range>> groups_of(const std::vector<Range>& gaps, Index shortest) {
  std::vector<std::vector<Range>> groups;
  for (const Range gap : gaps) {
    if (gap.size() < shortest) continue;
    const bool joins = !groups.empty() && gap.end - groups.back().front().begin <= kLongestGroup &&
                       gap.begin - groups.back().back().end < kLongestContext / 2;
    if (!joins) groups.emplace_back();
    groups.back().push_back(gap);
  }
  return groups;
}

smooth::Values as_times(const std::vector<Index>& places) {
  return Eigen::Array<Index, Eigen::Dynamic, 1>::Map(places.data(), size_of(places)).cast<double>();
}

// A gap may hide jumps like those round it. This is the variance that they add in each step.
double diffusion_by_jumps(const smooth::Path& path, Index gap, Index seen) {
  constexpr double kWorthCounting = 0.1;  // jumps that the gap is expected to hold
  double count = 0, squares = 0;
  for (auto knot = path.knots.begin(); knot + 1 < path.knots.end(); ++knot)
    if (knot->jumps) count += 1, squares += noise::square(knot[1].mean[0] - knot->mean[0]);
  const double expected = count * static_cast<double>(gap) / static_cast<double>(seen);
  return std::min(noise::square(expected / kWorthCounting), 1.0) * squares * path.unit * path.unit /
         static_cast<double>(seen);
}

void add_gaps(const smooth::Smooth& smooth, const std::vector<Range>& gaps, Range all,
              Filling& filling) {
  std::vector<Index> places;
  for (const Range gap : gaps)
    for (Index k = std::max(gap.begin - 1, all.begin); k < std::min(gap.end + 1, all.end); ++k)
      places.push_back(k);
  const smooth::Estimate estimate = smooth.at(as_times(places), 0);
  if (!estimate.mean.allFinite() || !estimate.variance.allFinite()) return;
  Index i = 0;
  for (const Range gap : gaps) {
    const Range wide = gap.widened(1).within(all);
    const double at_edges = estimate.variance.segment(i, wide.size()).minCoeff();
    const double diffusion =
        diffusion_by_jumps(smooth.curve().path(), gap.size(), smooth.curve().times().size());
    for (Index k = wide.begin; k < wide.end; ++k, ++i) {
      if (!gap.contains(k)) continue;
      const double steps = 1 / (1.0 / static_cast<double>(k + 1 - gap.begin) +
                                1.0 / static_cast<double>(gap.end - k));
      filling.places.push_back(k);
      filling.means.push_back(estimate.mean[i]);
      filling.variances.push_back(estimate.variance[i] - at_edges + diffusion * steps);
    }
  }
}

}  // namespace

std::vector<Range> gaps_of(const Observations& window) {
  const Span<const double> values(window.values);
  if (!sample_kernels().has_nan(values.data(), values.size())) return {};
  // Without a branch, since gaps at random would defeat its prediction.
  Buffer<Index> edges(values.size() + 1);
  Index count = 0;
  bool was_gap = false;
  for (Index k = 0; k < values.size(); ++k) {
    const bool is_gap = std::isnan(values[k]);
    edges[count] = k, count += is_gap != std::exchange(was_gap, is_gap) ? 1 : 0;
  }
  edges[count] = values.size();
  std::vector<Range> gaps(divide_up(count, 2));
  for (Index i = 0; i < size_of(gaps); ++i) gaps[i] = {edges[2 * i], edges[2 * i + 1]};
  return gaps;
}

Buffer<double> bridge(const Observations& window, const std::vector<Range>& gaps,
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

Filling fill_gaps(Span<const double> values, Span<const float> weights,
                  const std::vector<Range>& gaps, Index shortest, const Settings& settings) {
  const Range all{0, values.size()};
  const std::vector<std::vector<Range>> groups = groups_of(gaps, shortest);
  if (groups.empty()) return {};
  Mask is_gap(values.size(), 0);
  for (const Range gap : gaps) std::fill_n(&is_gap[gap.begin], gap.size(), 1);
  Filling filling;
  for (const std::vector<Range>& group : groups) {
    Index longest = 0;
    for (const Range gap : group) longest = std::max(longest, gap.size());
    const Range around = Range{group.front().begin, group.back().end}
                             .widened(context_of(longest, settings))
                             .within(all);
    std::vector<Index> seen;
    for (Index k = around.begin; k < around.end; ++k)
      if (is_gap[k] == 0) seen.push_back(k);
    if (size_of(seen) < kFewestSamples) continue;
    smooth::Series series{as_times(seen), smooth::Values::Map(values.data(), values.size())(seen),
                          smooth::Values::Ones(size_of(seen))};
    for (Index i = 0; i < series.size() && !weights.empty(); ++i)
      series.precisions[i] = weights[seen[i]];
    smooth::Search search = search_for(settings, 0, 0);
    search.most_nodes = kLongestGroup + 2 * kLongestContext;
    search.is_quick = settings.wavelets.fast || longest < kLongGap;
    search.adapts = search.seeks_season = longest >= kLongGap;
    add_gaps(smooth::Smooth(series, search), group, all, filling);
  }
  return filling;
}

}  // namespace cgsws
