#include "smooth/jumps.hpp"

#include "base/constants.hpp"

namespace cgsws::smooth {
namespace {

double count_jumps(const Nodes& nodes) {
  const auto has_jump = [](const Node& node) { return node.jump > 0; };
  return static_cast<double>(std::count_if(nodes.items.begin(), nodes.items.end(), has_jump));
}

// Of one more. The more there are, the likelier it is.
double cost_of_jump(const Nodes& nodes, double others) {
  constexpr double kExtraCost = 0.3;  // of a jump, beyond naming its place
  return std::log(static_cast<double>(nodes.observed) / (others + 1)) + kExtraCost;
}

}  // namespace

bool revise_jumps(const Filter& filter, const Priors& priors, Nodes& nodes) {
  constexpr double kBandwidthsApart = 4;  // that one round's jumps keep
  constexpr double kFirstShareOfLimit = 0.7;
  constexpr double kLaterShareOfLimit = 0.9;  // at which a jump is proposed
  const Index m = likeliest(priors), count = nodes.size() - 1;
  const double size = 2 * nodes.variance, cost = cost_of_jump(nodes, count_jumps(nodes));
  const double noise = priors[m].noise_variance;
  // The log Bayes factor of a jump in each step, less its cost, is (chi squared - limit) / 2.
  Values squares(count), information(count);
  for (Index k = 0; k < count; ++k) {
    const StepScore& step = filter.scores[k];
    const double own = priors[m].has_jumps ? nodes.items[k].jump : 0;
    const double left = std::max(1 - own * step.information[m], 1e-12);  // without its own jump
    information[k] = std::max(step.information[m], 1e-300) / left;
    squares[k] =
        step.score[m] * step.score[m] / (left * left * noise * (information[k] + 1 / size));
  }
  const auto limit = [&](Index k) { return 2 * cost + std::log1p(size * information[k]); };
  bool has_changed = false;
  for (Index k = 0; k < count; ++k) {
    if (nodes.items[k].jump == 0) continue;
    if (squares[k] < limit(k)) nodes.items[k].jump = 0, has_changed = true;
    squares[k] = 0;
  }
  // A curve that is rough enough to follow a jump hides most of the evidence for it.
  const double share = priors[m].has_jumps ? kLaterShareOfLimit : kFirstShareOfLimit;
  for (Index k = 0; k < count; ++k) {
    if (!(squares[k] > share * std::max(2 * cost, 1.0) && squares[k] > share * limit(k))) continue;
    const double own = nodes.items[k].precision > 0 ? nodes.items[k].precision : nodes.precision;
    const double reach = std::clamp(kBandwidthsApart * information[k] / own, 1.0, 1e6);
    const Range around = Range{k, k + 1}.widened(static_cast<Index>(reach)).within({0, count});
    Index peak = 0;
    squares.segment(around.begin, around.size()).maxCoeff(&peak);
    if (around.begin + peak == k) nodes.items[k].jump = size, has_changed = true;
  }
  return has_changed;
}

bool seed_jumps(double noise_variance, Nodes& nodes) {
  constexpr double kFarQuieter = 0.4;             // in variance
  constexpr double kStandsOut = 9;                // likewise
  Values rises = Values::Zero(nodes.size() + 1);  // to each node, for noise of variance one
  for (Index k = 1, before = 0; k < nodes.size(); ++k) {
    const Node &left = nodes.items[before], &right = nodes.items[k];
    if (right.precision == 0) continue;
    rises[k] = (right.value - left.value) / std::sqrt(1 / left.precision + 1 / right.precision);
    before = k;
  }
  const double usual = usual_positive(rises.square(), HUGE_VAL) / kMedianOfSquare;
  if (!(usual < kFarQuieter * noise_variance)) return false;
  const Index count = nodes.size() - 1;
  const auto own = rises.segment(1, count);
  const auto stands_out = (own.square() > kStandsOut * usual).eval();
  const auto undoes = [&](const Values& others) {
    return ((own + others).abs() < others.abs() / 2).eval();
  };
  // Samples that stand out alone may be louder noise, unless they are few among lasting jumps.
  const auto lasts =
      (stands_out && !undoes(rises.head(count)) && !undoes(rises.tail(count))).eval();
  const auto& is_jump = 3 * lasts.count() >= 2 * stands_out.count() ? stands_out : lasts;
  for (Index k = 0; k < count; ++k) nodes.items[k].jump = is_jump[k] ? 2 * nodes.variance : 0;
  return true;
}

double cost_of_jumps(const Nodes& nodes) {
  const double count = count_jumps(nodes);
  return count * cost_of_jump(nodes, 0) - std::lgamma(count + 1);
}

}  // namespace cgsws::smooth
