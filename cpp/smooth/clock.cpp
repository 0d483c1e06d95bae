#include "smooth/clock.hpp"

#include "smooth/curve.hpp"

namespace cgsws::smooth {

std::optional<RankClock> rank_clock(const Values& times) {
  constexpr double kLeastCost = 2, kIrregular = 0.15;
  const auto all = times.tail(times.size() - 1) - times.head(times.size() - 1);
  if (all.size() == 0 || all.maxCoeff() < 2 * all.minCoeff()) return {};
  Values distinct = times;
  const Index count = std::unique(distinct.begin(), distinct.end()) - distinct.begin() - 1;
  const Values steps = distinct.segment(1, count) - distinct.head(count);
  if (count < 2 || steps.maxCoeff() < 2 * steps.minCoeff()) return {};
  const auto before = steps.head(count - 1), after = steps.tail(count - 1);
  const double changes = ((after - before) / (after + before)).square().sum();
  if (changes > kIrregular * static_cast<double>(count)) return {};
  RankClock clock{distinct.head(count + 1), Values::Zero(count + 1), kLeastCost + changes};
  for (Index k = 0; k < count; ++k) {
    const double beside = (k > 0 ? steps[k - 1] : 0) + (k + 1 < count ? steps[k + 1] : 0);
    clock.ticks[k + 1] = clock.ticks[k] + std::max(steps[k] / beside, 1.0);
  }
  return clock;
}

// By the chain rule. Times may be rounded, so the pace, which is the time that a tick takes, is a
// curve of its own through the steps.
Estimate RankClock::follow(const Path& path, const Values& others, int derivative) const {
  const Values shown = read(others);
  if (derivative == 0) return path.at(shown);
  const Index count = times.size() - 1;
  const Values steps =
      (times.tail(count) - times.head(count)) / (ticks.tail(count) - ticks.head(count));
  const Values middles = (ticks.head(count) + ticks.tail(count)) / 2;
  Search search;
  search.lowest_order = derivative + 1;
  const Curve log_pace({middles, steps.log(), Values::Ones(count)}, search);
  const Values inside = shown.max(0.0).min(ticks[count]);
  Estimate found = path.at(shown, derivative);
  if (derivative == 2) {
    const Estimate slope = path.at(shown, 1), slowing = log_pace.at(inside, 1);
    found.mean -= slowing.mean * slope.mean;
    found.variance +=
        slowing.mean.square() * slope.variance + slope.mean.square() * slowing.variance;
  }
  const Estimate pace = log_pace.at(inside);
  const Values factor = (-derivative * pace.mean).exp();
  found.variance += (derivative * found.mean).square() * pace.variance;
  return {factor * found.mean, factor.square() * found.variance};
}

}  // namespace cgsws::smooth
