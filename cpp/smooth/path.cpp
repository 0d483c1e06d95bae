#include "smooth/path.hpp"

#include <optional>

namespace cgsws::smooth {
namespace {

// From this derivative on, each over the factorial of its place, as in a Taylor series.
State series_from(const State& state, int derivative) {
  if (derivative == 0) return state * State(1, 1, 0.5, 1.0 / 6);
  return derivative == 1 ? State(state[1], state[2], state[3] / 2, 0)
                         : State(state[2], state[3], 0, 0);
}

double polynomial(const State& terms, double x) {
  return terms[0] + x * (terms[1] + x * (terms[2] + x * terms[3]));
}

// One derivative of a path between two knots. Past an end, both are the last one.
class Bridge {
 public:
  Bridge(const Path& path, const Knot& left, const Knot& right, int derivative)
      : left_(left), right_(right), derivative_(derivative), spread_(path.spread[derivative]) {
    constexpr double kDrift = 64;  // the variance of a trend over one span, over the spread
    const int order = std::max(path.order - derivative, 1);
    const double width = right.time - left.time, span = path.knots.back().time - path.knots[0].time;
    const bool has_level = derivative == 0 && !path.fades;
    is_inner_ = width > 0 ? 1 : 0, per_width_ = width > 0 ? 1 / width : 1;
    if (has_level) level_ = left.mean[0], rise_ = right.mean[0] - level_;
    if (has_level && width > 0) lowest_ = path.lowest, highest_ = path.highest;
    if (has_level && width == 0) drift_ = kDrift / (span * span + 1);
    top_[order - 1] = 1;
    response_ = series_from(top_, 0) / std::sqrt(2 * order - 1);
    from_left_ = share_of(left, level_, order, width),
    from_right_ = share_of(right, level_ + rise_, order, -width);
    left_sds_ = series_from(left.variance.max(0.0).sqrt(), derivative);
    right_sds_ = series_from(right.variance.max(0.0).sqrt(), derivative);
  }

  // The mean and the variance.
  [[nodiscard]] std::pair<double, double> at(double time) const {
    constexpr double kFarthest = 1e30;  // whose powers stay finite
    const double past = std::clamp(time - left_.time, -kFarthest, kFarthest), x = past * per_width_;
    const double u = is_inner_ * x, v = 1 - u, reach = std::abs(past) * v;
    const double swing = v * polynomial(top_, v) * polynomial(from_left_, x) +
                         u * polynomial(top_, u) * polynomial(from_right_, v);
    const double bound = spread_ * (2 + drift_ * reach * reach) + 1e-300;
    const double added = doubt(u, reach), kept = bound / (bound + added);
    const double mean = level_ + u * rise_ + kept * swing,
                 bounded = std::clamp(mean, lowest_, highest_);
    const double known = v * left_.variance[derivative_] + u * right_.variance[derivative_];
    const double jump = left_.jumps ? rise_ * rise_ * u * v : 0;
    return {bounded, known + kept * added + jump + (mean - bounded) * (mean - bounded)};
  }

 private:
  // Hermite's polynomial for the distance from the level is (1 - u)^order L(u) + u^order R(1 - u).
  // L is the left knot's Taylor series over (1 - u)^order, and each division is a running sum.
  [[nodiscard]] State share_of(const Knot& knot, double level, int order, double width) const {
    State terms = series_from(knot.mean, derivative_);
    terms[0] -= level;
    if (width == 0) return terms;
    terms *= State(1, width, width * width, width * width * width);
    terms[1] -= width > 0 ? rise_ : -rise_;
    for (int i = 0; i < order; ++i)
      terms[1] += terms[0], terms[2] += terms[1], terms[3] += terms[2];
    return (State(0, 1, 2, 3) < order).select(terms, 0);
  }

  // What the knots' variance gains from the errors of their higher states, and from the process
  // itself. The errors pull one way near a knot, and are independent half-way.
  [[nodiscard]] double doubt(double u, double reach) const {
    const State sds = (1 - u) * left_sds_ + u * right_sds_;
    const double apart = polynomial(sds.square(), reach * reach), together = polynomial(sds, reach);
    const double response = polynomial(response_, reach);
    return apart - sds[0] * sds[0] + std::abs(1 - 2 * u) * (together * together - apart) +
           ((1 - u) * left_.wander + u * right_.wander) * reach * response * response;
  }

  const Knot &left_, &right_;
  int derivative_;
  double spread_, is_inner_, per_width_;
  double level_ = 0, rise_ = 0, drift_ = 0, lowest_ = -HUGE_VAL, highest_ = HUGE_VAL;
  State top_ = State::Zero();  // marks the highest state
  State response_, from_left_, from_right_, left_sds_, right_sds_;
};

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
  std::optional<Bridge> bridge;
  for (Index i = 0, next = 0, last = size_of(knots) - 1; i < times.size(); ++i) {
    for (; next <= last && knots[next].time <= times[i]; ++next) bridge.reset();
    const Knot& left = knots[std::max<Index>(next - 1, 0)];
    if (!bridge && left.time != times[i])
      bridge.emplace(*this, left, knots[std::min(next, last)], derivative);
    const auto [mean, variance] =
        bridge ? bridge->at(times[i]) : std::pair(left.mean[derivative], left.variance[derivative]);
    estimate.mean[i] = unit * mean, estimate.variance[i] = unit * unit * variance;
  }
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
