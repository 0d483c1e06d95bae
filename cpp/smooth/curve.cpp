#include "smooth/curve.hpp"

#include "smooth/bandwidth.hpp"
#include "smooth/grouping.hpp"
#include "smooth/jumps.hpp"

namespace cgsws::smooth {
namespace {

NoiseLevel level_of(const Search& search, const Nodes& nodes) {
  return {search.sigma > 0, search.squares / (nodes.unit * nodes.unit)};
}

Nodes nodes_of(const Series& series, const Search& search) {
  const double unit = search.sigma > 0 ? search.sigma : rough_sigma(series);
  const NodeBudget budget{std::min(search.fewest_nodes, search.most_nodes), search.most_nodes,
                          search.least_stride};
  if (search.bandwidth > 0)
    return {series, series.times, group_evenly(series.times, divide_up(series.size(), budget.most)),
            unit};
  std::vector<Index> firsts = group_by_detail(series, unit, budget);
  // One stiffness is served by even nodes, which put no rhythm of their own into the innovations.
  if (!search.adapts)
    firsts = group_evenly(
        series.times,
        std::max(divide_up(series.size(), size_of(firsts) + size_of(firsts) / 2), budget.stride));
  return {series, series.times, std::move(firsts), unit};
}

double top(const Priors& priors) { return priors[likeliest(priors)].evidence; }

double log_bandwidth_of(const Filter& filter, const Priors& priors) {
  const Prior& best = priors[likeliest(priors)];
  return filter.log_bandwidth(best.order, best.log_rate);
}

// A few cells to each degree of freedom, so that a rate can follow a feature.
void divide_into_cells(Nodes& nodes, double log_bandwidth) {
  const double per_tick = static_cast<double>(nodes.size()) / std::max(nodes.span(), 1.0);
  const double wanted = std::exp(log_bandwidth) * per_tick;
  const Index size = std::clamp<Index>(static_cast<Index>(wanted), 1, divide_up(nodes.size(), 32));
  for (Index first = 0, cell = 0; first < nodes.size(); first += size, ++cell)
    for (Index k = first; k < std::min(first + size, nodes.size()); ++k) nodes.items[k].cell = cell;
}

// The best set of jumps that has been tried, and even priors for it.
class JumpSearch {
 public:
  JumpSearch(Filter& filter, Nodes& nodes, const Search& search)
      : filter_(filter), nodes_(nodes), search_(search) {}

  // The jumps stay in the nodes. The filter holds the scores of `even`.
  Priors run(const Priors& even) {
    improve(even);
    const Priors& leader = top(best_) > top(even) ? best_ : even;
    if (search_.sigma == 0 && seed_jumps(leader[likeliest(leader)].noise_variance, nodes_))
      improve(weigh(scan_bandwidths(filter_, true)));
    if (!kept_.empty()) nodes_.items = kept_;
    return best_;
  }

 private:
  void improve(Priors priors) {
    const int rounds = search_.is_quick ? 2 : 5;
    for (int round = 0; round < rounds && revise_jumps(filter_, priors, nodes_); ++round)
      priors = weigh(log_bandwidth_of(filter_, priors) + (priors[0].has_jumps ? 0 : 0.5));
  }

  Priors weigh(double log_bandwidth) {
    Priors priors = fit_bandwidths(filter_, log_bandwidth, true, search_.is_quick ? 3 : 5,
                                   search_.lowest_order);
    const double cost = cost_of_jumps(nodes_);
    for (Prior& prior : priors) prior.cost += cost, prior.evidence -= cost;
    filter_.score(priors);
    if (top(priors) > top(best_)) best_ = priors, kept_ = nodes_.items;
    return priors;
  }

  Filter& filter_;
  Nodes& nodes_;
  const Search& search_;
  Priors best_;
  Buffer<Node> kept_;
};

}  // namespace

Curve::Curve(const Series& series, const Search& search)
    : times_(series.times), nodes_(nodes_of(series, search)) {
  if (search.bandwidth > 0) {
    order_ = search.lowest_order, bandwidth_ = search.bandwidth;
    priors_.fill({order_, Filter(nodes_, {}).log_rate_of_cutoff(order_, bandwidth_)});
    for (Prior& prior : priors_) prior.merit = 0;
    update(search);
    return;
  }
  const auto fit_evenly = [&](const Nodes& nodes) {
    Filter filter(nodes, level_of(search, nodes));
    const int steps = search.is_quick ? 4 : 6;
    return fit_bandwidths(filter, scan_bandwidths(filter, false), false, steps,
                          search.lowest_order);
  };
  priors_ = fit_evenly(nodes_);
  if (const std::optional<RankClock> ranks = rank_clock(times_)) {
    Nodes by_rank(series, ranks->read(times_), nodes_.firsts, nodes_.unit);
    Priors priors = fit_evenly(by_rank);
    for (Prior& prior : priors) prior.cost += ranks->cost, prior.evidence -= ranks->cost;
    if (top(priors) > top(priors_)) priors_ = priors, nodes_ = std::move(by_rank), ranks_ = ranks;
  }
  learn(search);
  update(search);
}

void Curve::learn(const Search& search) {
  Filter filter(nodes_, level_of(search, nodes_));
  divide_into_cells(nodes_, log_bandwidth_of(filter, priors_));
  order_ = priors_[likeliest(priors_)].order;
  const double ticks_to_time =
      (times_[times_.size() - 1] - times_[0]) / std::max(nodes_.span(), 1.0);
  bandwidth_ = std::exp(log_bandwidth_of(filter, priors_)) * (ranks_ ? ticks_to_time : nodes_.tick);
  for (Prior& prior : priors_) prior.merit = prior.evidence;
  if (search.adapts) filter.score(priors_);  // or else it is there to be compared by its evidence
  const Priors even = priors_;
  keep_best({});
  even_merit_ = priors_[0].merit;
  if (!search.adapts) return;
  Filter other = filter;
  const int steps = search.is_quick ? 3 : 6;
  keep_best(adapt_bandwidths(filter, even, steps));
  if (!search.has_jumps) return;
  Priors jumping = JumpSearch(other, nodes_, search).run(even);
  keep_best(jumping);
  if (top(jumping) <= top(even) || search.is_quick) return;
  other.score(jumping);
  keep_best(adapt_bandwidths(other, jumping, steps));
}

void Curve::keep_best(Priors more) {
  std::array<Prior*, std::size_t{2} * kModels> all{};
  for (int m = 0; m < kModels; ++m) all[m] = &priors_[m], all[kModels + m] = &more[m];
  std::stable_sort(all.begin(), all.end(), [](auto a, auto b) { return a->merit > b->merit; });
  Priors best;
  for (int m = 0; m < kModels; ++m) best[m] = std::move(*all[m]);
  priors_ = std::move(best);
}

void Curve::refit(const Series& series, const Search& search) {
  // Rates are relative to the noise, so they follow a change of its level.
  Nodes fresh(series, clock(), nodes_.firsts, search.sigma > 0 ? search.sigma : nodes_.unit);
  for (Index k = 0; k < fresh.size(); ++k) {
    fresh.items[k].jump = nodes_.items[k].jump;
    fresh.items[k].cell = nodes_.items[k].cell;
  }
  nodes_ = std::move(fresh);
  Filter(nodes_, level_of(search, nodes_)).score(priors_);
  keep_best({});
  update(search);
}

void Curve::update(const Search& search) {
  constexpr double kTemperature = 2;  // of the average; the merits are themselves noisy
  double noise_variance = 0;
  for (int m = 0; m < kModels; ++m)
    weights_[m] = std::exp(std::max((priors_[m].merit - priors_[0].merit) / kTemperature, -50.0));
  weights_ /= weights_.sum();
  for (int m = 0; m < kModels; ++m) noise_variance += weights_[m] * priors_[m].noise_variance;
  sigma_ = nodes_.unit * std::sqrt(noise_variance);
  Filter filter(nodes_, level_of(search, nodes_));
  const Buffer<SmoothedState> smoothed = filter.smooth(priors_);
  const Prior& best = priors_[0];
  path_ = {{}, best.order, nodes_.unit};
  path_.knots.reserve(nodes_.size());
  innovations_.resize(nodes_.size());
  double residual_squares = nodes_.tied_squares;
  freedom_ = 0;
  for (Index k = 0; k < nodes_.size(); ++k) {
    const Node& node = nodes_.items[k];
    const FilterStep& step = filter.steps[k];
    const Knot knot = average(smoothed[k], k, filter.rate(node.cell));
    const double fitted = knot.mean[0] + node.bend * knot.mean[2] + node.twist * knot.mean[3];
    residual_squares += node.precision * (node.value - fitted) * (node.value - fitted);
    freedom_ +=
        std::min(node.precision * (weights_ * Lanes::Map(smoothed[k].variance[0])).sum(), 1.0);
    innovations_[k] =
        nodes_.unit * step.weighted_innovation[0] / std::sqrt(step.inverse_variance[0] + 1e-300);
    if (node.precision > 0 || nodes_.observed == 0) path_.knots.push_back(knot);
    if (node.jump > 0 && best.has_jumps && !path_.knots.empty()) path_.knots.back().jumps = true;
  }
  // A curve that is stiffer than the data ask for wanders further than its rate says.
  const double energy = (best.squares - residual_squares) / std::max(freedom_, 1.0);
  const double pace = 1 / nodes_.tick;
  const double wander = std::max(noise_variance, energy) * std::pow(pace, 2 * best.order - 1);
  const State per_time{1, pace, pace * pace, pace * pace * pace};
  for (Knot& knot : path_.knots) {
    knot.mean *= per_time, knot.variance *= per_time.square(), knot.wander *= wander;
    knot.mean[0] += nodes_.centre / nodes_.unit;
  }
  path_.summarise();
  energy_ = (best.squares - residual_squares) / best.noise_variance;
  complexity_ = best.cost + (best.log_determinant + energy_) / 2;
}

// The models' disagreement is part of the variance.
Knot Curve::average(const SmoothedState& state, Index node, double rate) const {
  Knot knot{nodes_.times[node], {}, {}, rate};
  Lanes noise;
  for (int m = 0; m < kModels; ++m) noise[m] = priors_[m].noise_variance;
  for (int i = 0; i < kStates; ++i) {
    knot.mean[i] = (weights_ * Lanes::Map(state.mean[i])).sum();
    const Lanes apart = Lanes::Map(state.mean[i]) - knot.mean[i];
    knot.variance[i] = (weights_ * (noise * Lanes::Map(state.variance[i]) + apart.square())).sum();
  }
  return knot;
}

Values Curve::draw(int derivative, const Random& random) const {
  int m = 0;
  for (double left = Random(random).uniform(); m + 1 < kModels && left >= weights_[m]; ++m)
    left -= weights_[m];
  return broken_line(nodes_.times, Filter(nodes_, {}).draw(priors_[m], derivative, random),
                     clock());
}

}  // namespace cgsws::smooth
