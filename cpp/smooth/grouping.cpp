#include "smooth/grouping.hpp"

namespace cgsws::smooth {
namespace {

// Of runs of samples: the precision, and its products with the time and with the value.
using RunSums = Eigen::Array<double, Eigen::Dynamic, 3>;

RunSums sums_of_runs(const Series& series, Index width) {
  RunSums sums(divide_up(series.size(), width), 3);
  for (Index run = 0; run < sums.rows(); ++run) {
    double total = 0, time = 0, value = 0;
    for (Index k = run * width; k < std::min((run + 1) * width, series.size()); ++k) {
      const double w = series.precisions[k];
      total += w, time += w * (series.times[k] - series.times[0]), value += w * series.values[k];
    }
    sums.row(run) << total, time, value;
  }
  return sums;
}

// The square that a few of so many normal variates reach.
double chance_among(Index count) { return 2 * std::log(static_cast<double>(count) / 16 + 4); }

// Of pairs of neighbours. With `odd`, the first stands alone.
RunSums paired(const RunSums& halves, Index odd) {
  RunSums sums = RunSums::Zero(divide_up(halves.rows(), 2), 3);
  for (Index k = 0; k < halves.rows(); ++k)
    sums.row(std::min((k + odd) / 2, sums.rows() - 1)) += halves.row(k);
  return sums;
}

// The greatest squared third difference that each run takes part in, over what noise seldom
// reaches.
Values detail_of(const RunSums& sums, double sigma) {
  const Index count = sums.rows(), inner = count - 2;
  Values detail = Values::Zero(count);
  if (count < 4) return detail;
  const Values v = sums.col(0).inverse(), t = sums.col(1) * v, y = sums.col(2) * v / sigma;
  const Values share = (t.segment(1, inner) - t.head(inner)) / (t.tail(inner) - t.head(inner));
  const Values bends =
      y.segment(1, inner) - y.head(inner) - share * (y.tail(inner) - y.head(inner));
  const double chance = chance_among(count);
  for (Index k = 0; k + 1 < inner; ++k) {
    const double a = share[k], b = share[k + 1], change = bends[k + 1] - bends[k];
    const double variance = (1 - a) * (1 - a) * v[k] + (2 - b) * (2 - b) * v[k + 1] +
                            (1 + a) * (1 + a) * v[k + 2] + b * b * v[k + 3];
    if (change * change > chance * variance)  // not where a run is empty
      detail.segment<4>(k) = detail.segment<4>(k).max(change * change / (chance * variance));
  }
  return detail;
}

// A node ends where most of its time would be one pause, and not among ties.
Index end_of_node(const Values& times, Index first, Index end) {
  const double span = times[end - 1] - times[first];
  if (end - first > 2 && span != static_cast<double>(end - 1 - first))
    for (Index k = end - 1; k > first; --k) end = times[k] - times[k - 1] > span * 0.6 ? k : end;
  while (end < times.size() && times[end] == times[end - 1]) ++end;
  return end;
}

template <class Width>
std::vector<Index> group(const Values& times, const Width& width_at) {
  std::vector<Index> firsts{0};
  firsts.reserve(times.size() / width_at(0) + 2);
  for (Index first = 0; first < times.size(); firsts.push_back(first)) {
    const Index width = width_at(first), end = width > 1 ? round_up(first + 1, width) : first + 1;
    first = end_of_node(times, first, std::min(end, times.size()));
  }
  return firsts;
}

}  // namespace

std::vector<Index> group_evenly(const Values& times, Index stride) {
  return group(times, [&](Index /*first*/) { return stride; });
}

// A run with detail has so many nodes. A run's detail includes that of its halves, so a bar on it
// prunes a tree.
std::vector<Index> group_by_detail(const Series& series, double sigma, NodeBudget budget) {
  constexpr Index kNodesPerRun = 8;
  const Index width = kNodesPerRun * budget.stride;
  if (series.size() < 2 * budget.stride * budget.fewest)
    return group_evenly(series.times, budget.stride);
  std::vector<Values> details;  // finest first
  std::vector<double> found;
  for (RunSums sums = sums_of_runs(series, width / 2);
       kNodesPerRun * sums.rows() >= 4 * budget.fewest;) {
    // A jump in the middle of a run hardly shows, but does in the runs that straddle these.
    Values detail = detail_of(paired(sums, 1), sigma);
    sums = paired(sums, 0);
    detail = detail.max(detail_of(sums, sigma));
    for (Index k = 0; !details.empty() && k < details.back().size(); ++k)
      detail[k / 2] = std::max(detail[k / 2], details.back()[k]);
    std::copy_if(detail.begin(), detail.end(), std::back_inserter(found),
                 [](double x) { return x > 0; });
    details.push_back(std::move(detail));
  }
  const Index most = 2 * std::max<Index>(budget.most - budget.fewest, 0) / kNodesPerRun;
  found.resize(std::max(size_of(found), most + 1), 0);
  std::nth_element(found.begin(), found.begin() + most, found.end(), std::greater());
  return group(series.times, [&, bar = found[most]](Index first) {
    Index level = size_of(details);
    for (const Index run = first / width;
         level > 0 && details[level - 1][run >> (level - 1)] > bar;)
      --level;
    return budget.stride << level;
  });
}

}  // namespace cgsws::smooth
