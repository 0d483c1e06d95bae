#include "smooth/spline.hpp"

namespace cgsws::smooth {
namespace {

constexpr double kNodesPerBandwidth = 5;

// The samples that a node may take.
Index stride_for(const Series& series, double bandwidth) {
  const double spacing =
      (series.times[series.size() - 1] - series.times[0]) / static_cast<double>(series.size());
  const double most = static_cast<double>(series.size()) / 64;
  return static_cast<Index>(
      std::max(std::min(bandwidth / (kNodesPerBandwidth * spacing), most), 1.0));
}

// `range`, and so many observed samples to either side.
Range with_margin(const Series& series, Range range, Index count) {
  for (Index left = count; left > 0 && range.begin > 0;)
    left -= series.precisions[--range.begin] > 0 ? 1 : 0;
  for (Index left = count; left > 0 && range.end < series.size();)
    left -= series.precisions[range.end++] > 0 ? 1 : 0;
  return range;
}

Series slice(const Series& series, Range range) {
  const auto part = [&](const Values& values) { return values.segment(range.begin, range.size()); };
  return {part(series.times), part(series.values), part(series.precisions)};
}

// Calls visit(curve, part, before) for consecutive parts of the samples, each of which reaches to
// the end of a gap. Its curve begins so many samples before it.
template <class Visit>
void for_parts(const Series& series, Stiffness stiffness, const Visit& visit) {
  constexpr Index kPart = 2048, kMargin = 150;  // nodes; the kernel fades by e in ten of them
  const Index stride = stride_for(series, stiffness.bandwidth);
  Search search;
  search.sigma = rough_sigma(series), search.lowest_order = stiffness.order,
  search.bandwidth = stiffness.bandwidth;
  for (Range part; part.end < series.size();) {
    part = {part.end, std::min(part.end + kPart * stride, series.size())};
    while (part.end < series.size() && series.precisions[part.end] == 0) ++part.end;
    Range wide = with_margin(series, part, kMargin * stride);
    wide.begin -= wide.begin % stride;  // so that neighbouring parts have the same nodes
    search.most_nodes = divide_up(wide.size(), stride);
    visit(Curve(slice(series, wide), search), part, part.begin - wide.begin);
    heed_stop();
  }
}

}  // namespace

// From means first. Where the curve follows most of those, it is sought among the samples of the
// stretch that they fit worst.
Stiffness learn_stiffness(const Series& series, int lowest_order) {
  constexpr Index kNodes = 1024;
  Search search;
  search.most_nodes = kNodes, search.is_quick = true, search.adapts = false,
  search.lowest_order = lowest_order;
  const Curve coarse(series, search);
  if (series.size() <= kNodes) return {coarse.order(), coarse.bandwidth()};
  heed_stop();
  const Values misses = series.precisions * (series.values - coarse.at_samples().mean).square();
  heed_stop();
  const Index count = series.size() / kNodes;
  Index worst = 0;
  Eigen::ArrayXXd::Map(misses.data(), kNodes, count).colwise().sum().maxCoeff(&worst);
  const Series stretch = slice(series, Range{0, kNodes}.shifted(worst * kNodes));
  if (stretch.observed() < kNodes / 16) return {coarse.order(), coarse.bandwidth()};
  const Curve fine(stretch, search);
  const double left =
      misses.segment(worst * kNodes, kNodes).sum() / static_cast<double>(stretch.observed());
  const Curve& better = left > 1.25 * fine.sigma() * fine.sigma() ? fine : coarse;
  return {better.order(), better.bandwidth()};
}

Path spline(const Series& series, Stiffness stiffness) {
  Path all{{}, stiffness.order};
  all.knots.reserve(series.size() / stride_for(series, stiffness.bandwidth) + 1);
  for_parts(series, stiffness, [&](const Curve& curve, Range part, Index /*before*/) {
    all.unit = curve.path().unit;
    for (const Knot& knot : curve.path().knots) {
      const bool is_new = all.knots.empty() || knot.time > all.knots.back().time;
      if (is_new && (part.end == series.size() || knot.time <= series.times[part.end]))
        all.knots.push_back(knot);
    }
  });
  all.summarise();
  return all;
}

Values draw_spline(const Series& series, Stiffness stiffness, int derivative,
                   const Random& random) {
  Values all(series.size());
  for_parts(series, stiffness, [&](const Curve& curve, Range part, Index before) {
    all.segment(part.begin, part.size()) =
        curve.draw(derivative, random).segment(before, part.size());
  });
  return all;
}

}  // namespace cgsws::smooth
