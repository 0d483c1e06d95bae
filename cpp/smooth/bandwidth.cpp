#include "smooth/bandwidth.hpp"

#include <map>

namespace cgsws::smooth {
namespace {

// There the curve is a polynomial.
double log_widest(const Nodes& nodes) { return std::log(std::max(nodes.span(), 2.0)); }

Prior even_prior(const Filter& filter, int order, double log_bandwidth, bool has_jumps) {
  constexpr double kCostOfDetail = 0.5;  // for each factor of e
  Prior prior{order, Values::Constant(1, filter.log_rate(order, log_bandwidth)), has_jumps};
  // Each octave of detail is less likely than the one before.
  prior.cost = kCostOfDetail * std::log1p(filter.nodes().span() / 3 * std::exp(-log_bandwidth));
  if (order == 1) prior.cost += 1;  // few signals are so rough
  return prior;
}

// Seeks a maximum: by growing steps until it is bracketed, and then by parabolas.
class LineSearch {
 public:
  void add(double place, double value) { tried_[place] = value; }

  [[nodiscard]] double next(double lowest, double highest) const {
    constexpr double kFirstStep = 0.5;
    const auto best = std::max_element(tried_.begin(), tried_.end(),
                                       [](auto a, auto b) { return a.second < b.second; });
    const auto [at, top] = *best;
    const double stride =
        std::max(kFirstStep, 1.5 * (tried_.rbegin()->first - tried_.begin()->first));
    const bool is_last = std::next(best) == tried_.end(), is_first = best == tried_.begin();
    if (is_last && (at < highest || !is_first)) return std::min(at + stride, highest);
    if (is_first) return std::max(at - stride, lowest);
    const double left = at - std::prev(best)->first, right = std::next(best)->first - at;
    const double rise = (top - std::prev(best)->second) / left;
    const double fall = (top - std::next(best)->second) / right;
    return rise + fall > 0 ? at + (rise * right - fall * left) / (2 * (rise + fall)) : at;
  }

 private:
  std::map<double, double> tried_;
};

// Sums that fade by `kept` from each cell to the next, either way.
CellLanes faded_sums(const CellLanes& values, const CellLanes& kept) {
  CellLanes sums(kModels, values.cols());
  Lanes carried = Lanes::Zero();
  for (Index c = 0; c < values.cols(); ++c) {
    sums.col(c) = values.col(c) + kept.col(c) * carried;
    carried = kept.col(c) * sums.col(c);
  }
  carried.setZero();
  for (Index c = values.cols() - 1; c >= 0; --c) {
    sums.col(c) += kept.col(c) * carried;
    carried = kept.col(c) * (values.col(c) + kept.col(c) * carried);
  }
  return sums;
}

// MacKay's update multiplies a rate by the energy that the curve spends over the degrees of freedom
// that it has. Here both are pooled over the nearest few degrees of freedom, and so is the old
// rate.
void follow_data(const Filter& filter, Priors& priors) {
  constexpr double kLocallySharper = 0.7;  // in the log bandwidth, than a whole curve may be
  constexpr double kLargestRise = 2;       // of a log rate in one step
  constexpr double kOverRelaxation = 1.6;  // MacKay's steps are short
  constexpr double kPooledForOldRate = 0.5;
  constexpr double kPooledFreedom = 1.3;  // to either side of a cell
  constexpr double kPriorFreedom = 2;     // spread over the cells, so that a rate stays defined
  constexpr double kPriorEnergy = 0.2;    // likewise; being less, it stiffens what shows nothing
  const Index count = size_of(filter.cells);
  CellLanes energy(kModels, count), freedom(kModels, count), log_rates(kModels, count);
  for (Index c = 0; c < count; ++c) {
    energy.col(c) = Lanes::Map(filter.cells[c].energy).max(0.0);
    freedom.col(c) =
        Lanes::Map(filter.cells[c].freedom).max(0.0) + kPriorFreedom / static_cast<double>(count);
  }
  for (int m = 0; m < kModels; ++m) {
    energy.row(m) =
        energy.row(m) / priors[m].noise_variance + kPriorEnergy / static_cast<double>(count);
    const Values& own = priors[m].log_rates;
    log_rates.row(m) = own.size() == 1 ? Values::Constant(count, own[0]) : own;
  }
  const CellLanes kept = 1 / (1 + freedom / (2 * kPooledFreedom));
  const CellLanes pooled = faded_sums(freedom, kept);
  const CellLanes ratio = faded_sums(energy, kept) / pooled;
  const CellLanes kept_of_old = 1 / (1 + freedom / (2 * kPooledForOldRate));
  log_rates =
      faded_sums(freedom * log_rates, kept_of_old) / faded_sums(freedom, kept_of_old) +
      kOverRelaxation * ratio.cast<float>().eval().log().eval().cast<double>().min(kLargestRise);
  for (int m = 0; m < kModels; ++m) {
    const int order = priors[m].order;
    priors[m].log_rates =
        log_rates.row(m)
            .min(filter.log_rate(order, log_narrowest(filter.nodes()) - kLocallySharper))
            .max(std::max(filter.log_rate(order, log_widest(filter.nodes())), -80.0));
  }
}

// The logarithm of a rate is taken to wander, so that its prior probability falls with its path.
double cost_of_course(const Prior& prior) {
  constexpr double kCostOfPath = 0.3;  // of the log rate, at the second order
  constexpr double kCostOfAdapting = 0.5;
  const Values& course = prior.log_rates;
  const double path = (course.tail(course.size() - 1) - course.head(course.size() - 1)).abs().sum();
  return kCostOfAdapting + kCostOfPath * path / (prior.order / 2.0);
}

}  // namespace

double scan_bandwidths(Filter& filter, bool has_jumps) {
  constexpr double kCoarsestStep = 1.3;
  const double lowest = log_narrowest(filter.nodes()) + 0.3,
               range = log_widest(filter.nodes()) - 1 - lowest;
  const Index count =
      round_up(static_cast<Index>(std::max(range, 0.0) / kCoarsestStep) + 1, kModels);
  double best = lowest, most = -HUGE_VAL;
  for (Index first = 0; first < count; first += kModels) {
    Priors priors;
    const auto place = [&](Index m) {
      return lowest + range * static_cast<double>(first + m) / static_cast<double>(count - 1);
    };
    for (int m = 0; m < kModels; ++m) priors[m] = even_prior(filter, 2, place(m), has_jumps);
    filter.weigh(priors);
    const Index m = likeliest(priors);
    if (priors[m].evidence > most) most = priors[m].evidence, best = place(m);
  }
  return std::max(best, log_narrowest(filter.nodes()));
}

Priors fit_bandwidths(Filter& filter, double log_bandwidth, bool has_jumps, int steps,
                      int lowest_order) {
  const double lowest = log_narrowest(filter.nodes()), highest = log_widest(filter.nodes());
  std::array<LineSearch, kModels> searches;
  Lanes places = Lanes::Constant(std::clamp(log_bandwidth, lowest, highest));
  Priors priors, best;
  for (int step = 0; step < steps; ++step) {
    for (int m = 0; m < kModels; ++m)
      priors[m] = even_prior(filter, std::max(m + 1, lowest_order), places[m], has_jumps);
    filter.weigh(priors);
    for (int m = 0; m < kModels; ++m) {
      if (priors[m].evidence > best[m].evidence) best[m] = priors[m];
      searches[m].add(places[m], priors[m].evidence);
      places[m] = searches[m].next(lowest, highest);
    }
  }
  return best;
}

Priors adapt_bandwidths(Filter& filter, Priors priors, int steps) {
  constexpr double kLeastGain = 0.5;  // in merit, for one more step
  const Priors even = priors;
  Priors best;
  double most = -HUGE_VAL;
  for (int step = 1; step <= steps; ++step) {
    follow_data(filter, priors);
    for (int m = 0; m < kModels; ++m) priors[m].cost = even[m].cost + cost_of_course(priors[m]);
    filter.score(priors);
    const double before = most;
    for (int m = 0; m < kModels; ++m) {
      if (priors[m].merit > best[m].merit) best[m] = priors[m];
      most = std::max(most, priors[m].merit);
    }
    if (most < before + kLeastGain) break;
  }
  return best;
}

}  // namespace cgsws::smooth
