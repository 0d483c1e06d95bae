#include "smooth/nodes.hpp"

#include "base/selection.hpp"

namespace cgsws::smooth {
namespace {

// The weighted mean of some samples, and its time.
std::pair<Node, double> mean_of(const Series& series, const Values& clock, Range range) {
  const double origin = clock[range.begin], base = series.values[range.begin];
  if (range.size() == 1) return {{base, series.precisions[range.begin], 0, 0, 0, 0, 0}, origin};
  double total = 0, sum = 0, first = 0, second = 0, third = 0;
  for (Index k = range.begin; k < range.end; ++k) {
    const double w = series.precisions[k], t = clock[k] - origin;
    total += w, sum += w * series.values[k];
    first += w * t, second += w * t * t, third += w * t * t * t;
  }
  if (!(total > 0)) return {{base, 0, 0, 0, 0, 0, 0}, (origin + clock[range.end - 1]) / 2};
  const double at = first / total, spread = second / total - at * at;
  const double skew = third / total - at * (3 * spread + at * at);
  return {{sum / total, total, 0, 0, spread / 2, skew / 6, 0}, origin + at};
}

}  // namespace

double usual_positive(const Values& values, double otherwise) {
  constexpr Index kMost = 64;
  Buffer<double> some;
  some.reserve(2 * kMost);
  for (Index stride = (values.size() / kMost) | 1; some.empty(); stride = 1) {
    for (Index k = 0; k < values.size(); k += stride)
      if (values[k] > 0) some.push_back(values[k]);
    if (stride == 1 && some.empty()) return otherwise;
  }
  select_rank(Span<double>(some), size_of(some) / 2, [](double value) { return value; });
  return some[some.size() / 2];
}

double distance_from_line(const Series& series, Index a, Index b, Index c) {
  const Values &t = series.times, &y = series.values, &w = series.precisions;
  const double share = t[c] > t[a] ? (t[b] - t[a]) / (t[c] - t[a]) : 0.5;
  const double variance = 1 / w[b] + (1 - share) * (1 - share) / w[a] + share * share / w[c];
  return std::abs(y[b] - y[a] - share * (y[c] - y[a])) / std::sqrt(variance);
}

double rough_sigma(const Series& series) {
  constexpr Index kMost = 128;
  constexpr double kResolution = 1e-7;  // of the values' range; the filter can tell no less
  const Values &y = series.values, &w = series.precisions;
  Values distances = Values::Zero(std::min(series.size(), kMost));
  double least = HUGE_VAL, most = -HUGE_VAL;
  const auto next = [&](Index k) {
    while (k < series.size() && w[k] == 0) ++k;
    return k;
  };
  for (Index i = 0, a = -1; i < distances.size(); ++i) {
    a = next(std::max(a + 1, i * series.size() / distances.size()));
    const Index b = next(a + 1), c = next(b + 1);
    if (c >= series.size()) break;
    distances[i] = distance_from_line(series, a, b, c);
    least = std::min({least, y[a], y[c]}), most = std::max({most, y[a], y[c]});
  }
  const double floor = most > least ? kResolution * (most - least) : 1;
  return std::max(usual_positive(distances, 0) / 0.6745, floor);
}

Nodes::Nodes(const Series& series, const Values& clock, std::vector<Index> firsts, double unit)
    : times(size_of(firsts) - 1), firsts(std::move(firsts)), unit(unit) {
  items.reserve(times.size());
  while (size() < times.size()) {
    const auto [first, end] = samples(size());
    const auto [node, time] = mean_of(series, clock, {first, end});
    times[size()] = time;
    items.push_back(node);
    has_means = has_means || node.bend > 0;
    if (end - first == 1 || node.precision == 0 || clock[first] != clock[end - 1]) continue;
    const auto own = series.precisions.segment(first, end - first);
    tied_squares +=
        (own * ((series.values.segment(first, end - first) - node.value) / unit).square()).sum();
    tied_freedom += static_cast<double>((own > 0).count() - 1);
  }
  Values precisions(size());
  for (Index k = 0; k < size(); ++k) precisions[k] = items[k].precision;
  observed = (precisions > 0).count();
  precision = usual_positive(precisions, 1);
  tick = usual_positive(times.tail(size() - 1) - times.head(size() - 1), 1);
  span_ = (times[size() - 1] - times[0]) / tick;
  const auto ends = Eigen::Array<Index, Eigen::Dynamic, 1>::Map(this->firsts.data(), size() + 1);
  const Values sizes = (ends.tail(size()) - ends.head(size())).cast<double>();
  if (has_means && size() > 1)
    finest = sizes.head(size() - 1).minCoeff() / usual_positive(sizes, 1);
  const double share = 1 / static_cast<double>(std::max<Index>(observed, 1));
  for (const Node& node : items) centre += node.precision > 0 ? share * node.value : 0;
  variance = 1 / precision;
  const double per_tick = 1 / tick, per_unit = 1 / unit;
  for (Index k = 0; k < size(); ++k) {
    Node& node = items[k];
    node.value = node.precision > 0 ? (node.value - centre) * per_unit : 0;
    node.step = k + 1 < size() ? (times[k + 1] - times[k]) * per_tick : 1;
    node.bend *= per_tick * per_tick;
    node.twist *= per_tick * per_tick * per_tick;
    variance += share * node.value * node.value;
  }
}

}  // namespace cgsws::smooth
