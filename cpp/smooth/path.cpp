#include "smooth/path.hpp"

#include "kernels/curves.hpp"

namespace cgsws::smooth {
namespace {

// From this derivative on, each over the factorial of its place, as in a Taylor series.
State series_from(const State& state, int derivative) {
  if (derivative == 0) return state * State(1, 1, 0.5, 1.0 / 6);
  return derivative == 1 ? State(state[1], state[2], state[3] / 2, 0)
                         : State(state[2], state[3], 0, 0);
}

// Hermite's polynomial for the distance from the level is (1 - u)^order L(u) + u^order R(1 - u).
// L is the left knot's Taylor series over (1 - u)^order, and each division is a running sum.
State share_of(State terms, double level, double rise, int order, double width) {
  terms[0] -= level;
  if (width == 0) return terms;
  terms *= State(1, width, width * width, width * width * width);
  terms[1] -= rise;
  for (int i = 0; i < order; ++i) terms[1] += terms[0], terms[2] += terms[1], terms[3] += terms[2];
  return (State(0, 1, 2, 3) < order).select(terms, 0);
}

// Past an end, both knots are the last one.
Bridge bridge_of(const Path& path, const Knot& left, const Knot& right, int derivative) {
  constexpr double kDrift = 64;  // the variance of a trend over one span, over the spread
  const int order = std::max(path.order - derivative, 1);
  const double width = right.time - left.time, span = path.knots.back().time - path.knots[0].time;
  const bool has_level = derivative == 0 && !path.fades;
  Bridge b{};
  b.time = left.time, b.is_inner = width > 0 ? 1 : 0, b.per_width = width > 0 ? 1 / width : 1;
  b.lowest = -HUGE_VAL, b.highest = HUGE_VAL, b.spread = path.spread[derivative];
  if (has_level) b.level = left.mean[0], b.rise = right.mean[0] - b.level;
  if (has_level && width > 0) b.lowest = path.lowest, b.highest = path.highest;
  if (has_level && width == 0) b.drift = kDrift / (span * span + 1);
  if (left.jumps) b.jump = b.rise * b.rise;
  b.top[order - 1] = 1;
  State::Map(b.response) = series_from(State::Map(b.top), 0) / std::sqrt(2 * order - 1);
  for (int side = 0; side < 2; ++side) {
    const Knot& knot = side == 0 ? left : right;
    const double sign = 1 - 2 * side;
    State::Map(b.swing[side]) =
        share_of(series_from(knot.mean, derivative), b.level + side * b.rise, sign * b.rise, order,
                 sign * width);
    State::Map(b.sds[side]) = series_from(knot.variance.max(0.0).sqrt(), derivative);
    b.variance[side] = knot.variance[derivative], b.wander[side] = knot.wander;
  }
  return b;
}

}  // namespace

void Path::summarise() {
  const double share = 1 / static_cast<double>(knots.size());
  State centre = State::Zero();
  lowest = highest = knots[0].mean[0];
  for (const Knot& knot : knots) {
    centre[0] += fades ? 0 : share * knot.mean[0];
    lowest = std::min(lowest, knot.mean[0]), highest = std::max(highest, knot.mean[0]);
  }
  spread.setZero();
  for (const Knot& knot : knots)
    spread += share * ((knot.mean - centre).square() + knot.variance.max(0.0));
  const double margin = (highest - lowest) / 2;
  lowest -= margin, highest += margin;
}

Estimate Path::at(const Values& times, int derivative) const {
  Estimate estimate{Values(times.size()), Values(times.size())};
  for (Index i = 0, end = 0, next = 0, last = size_of(knots) - 1; i < times.size(); i = end) {
    while (next <= last && knots[next].time <= times[i]) ++next;
    const Knot &left = knots[std::max<Index>(next - 1, 0)], &right = knots[std::min(next, last)];
    estimate.mean[i] = left.mean[derivative], estimate.variance[i] = left.variance[derivative];
    end = i + 1;
    if (left.time == times[i]) continue;
    while (end < times.size() && (next > last || times[end] < right.time)) ++end;
    curve_kernels().bridge(bridge_of(*this, left, right, derivative), &times[i], end - i,
                           &estimate.mean[i], &estimate.variance[i]);
  }
  estimate.mean *= unit, estimate.variance *= unit * unit;
  return estimate;
}

Path path_through(const Values& times, const Estimate& values, bool fades) {
  Path path;
  std::vector<Knot>& knots = path.knots;
  for (Index k = 0; k < times.size(); ++k)
    if (k == 0 || times[k] > times[k - 1])
      knots.push_back({times[k], {values.mean[k], 0, 0, 0}, {values.variance[k], 0, 0, 0}});
  double turns = 0;
  for (Index k = 0, last = size_of(knots) - 1; k <= last && last > 0; ++k) {
    const Knot &before = knots[std::max<Index>(k - 1, 0)], &after = knots[std::min(k + 1, last)];
    knots[k].mean[1] = (after.mean[0] - before.mean[0]) / (after.time - before.time);
    turns += std::pow(knots[k].mean[1] - before.mean[1], 2) / static_cast<double>(last);
  }
  for (Knot& knot : knots) knot.wander = turns;  // times are in usual steps
  path.fades = fades;
  path.summarise();
  return path;
}

Values broken_line(const Values& x, const Values& y, const Values& places) {
  if (x.size() < 2) return Values::Constant(places.size(), y[0]);
  Values found(places.size());
  for (Index i = 0, k = 0; i < places.size(); ++i) {
    while (k + 2 < x.size() && x[k + 1] <= places[i]) ++k;
    const double slope = x[k + 1] > x[k] ? (y[k + 1] - y[k]) / (x[k + 1] - x[k]) : 0;
    found[i] = y[k] + slope * (places[i] - x[k]);
  }
  return found;
}

}  // namespace cgsws::smooth
