#include "smooth/bandwidth.hpp"

namespace cgsws::smooth {
namespace {

// There the curve is a polynomial.
double log_widest(const Nodes& nodes) { return std::log(std::max(nodes.span(), 2.0)); }

Prior even_prior(const Filter& filter, int order, double log_bandwidth, bool has_jumps) {
  constexpr double kCostOfDetail = 0.5;  // for each factor of e
  Prior prior{order, filter.log_rate(order, log_bandwidth), has_jumps};
  // Each octave of detail is less likely than the one before.
  prior.cost = kCostOfDetail * std::log1p(filter.nodes().span() / 3 * std::exp(-log_bandwidth));
  if (order == 1) prior.cost += 1;  // few signals are so rough
  return prior;
}

// Seeks a maximum: by growing steps until it is bracketed, and then by parabolas.
class LineSearch {
 public:
  void add(double place, double value) {
    lowest_ = std::min(lowest_, place), highest_ = std::max(highest_, place);
    if (place == best_.place) return;
    const bool is_better = value > best_.value;
    Point& side = (place > best_.place) == is_better ? left_ : right_;
    side = is_better ? std::exchange(best_, {place, value}) : Point{place, value};
  }

  [[nodiscard]] double next(double lowest, double highest) const {
    constexpr double kFirstStep = 0.5;
    const auto [at, top] = best_;
    const double stride = std::max(kFirstStep, 1.5 * (highest_ - lowest_));
    if (at == highest_ && (at < highest || at > lowest_)) return std::min(at + stride, highest);
    if (at == lowest_) return std::max(at - stride, lowest);
    const double left = at - left_.place, right = right_.place - at;
    const double rise = (top - left_.value) / left, fall = (top - right_.value) / right;
    return rise + fall > 0 ? at + (rise * right - fall * left) / (2 * (rise + fall)) : at;
  }

 private:
  struct Point {
    double place = NAN, value = -HUGE_VAL;
  } left_, best_, right_;
  double lowest_ = HUGE_VAL, highest_ = -HUGE_VAL;  // of the places tried
};

// The ratio of two sums that fade from each cell to the next, either way, over so many degrees of
// freedom.
CellLanes per_freedom(const CellLanes& values, const CellLanes& freedom, double reach) {
  const CellLanes kept = 2 * reach / (2 * reach + freedom);
  CellLanes above(kModels, values.cols()), below(kModels, values.cols());
  Lanes of_values = Lanes::Zero(), of_freedom = of_values;
  for (Index c = 0; c < values.cols(); ++c) {
    above.col(c) = values.col(c) + kept.col(c) * of_values;
    below.col(c) = freedom.col(c) + kept.col(c) * of_freedom;
    of_values = kept.col(c) * above.col(c), of_freedom = kept.col(c) * below.col(c);
  }
  of_values.setZero(), of_freedom.setZero();
  for (Index c = values.cols() - 1; c >= 0; --c) {
    of_values *= kept.col(c), of_freedom *= kept.col(c);
    above.col(c) = (above.col(c) + of_values) / (below.col(c) + of_freedom);
    of_values = kept.col(c) * (values.col(c) + of_values);
    of_freedom = kept.col(c) * (freedom.col(c) + of_freedom);
  }
  return above;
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
  Lanes per_noise;
  for (int m = 0; m < kModels; ++m) {
    per_noise[m] = 1 / priors[m].noise_variance;
    if (priors[m].course.size() == 0) priors[m].course.setConstant(count, priors[m].log_rate);
    log_rates.row(m) = priors[m].course;
  }
  const double share = 1 / static_cast<double>(count);
  for (Index c = 0; c < count; ++c) {
    energy.col(c) = Lanes::Map(filter.cells[c].energy).max(0.0) * per_noise + kPriorEnergy * share;
    freedom.col(c) = Lanes::Map(filter.cells[c].freedom).max(0.0) + kPriorFreedom * share;
  }
  const Eigen::ArrayXXf ratios = per_freedom(energy, freedom, kPooledFreedom).cast<float>();
  log_rates = per_freedom(freedom * log_rates, freedom, kPooledForOldRate) +
              kOverRelaxation * ratios.log().eval().cast<double>().min(kLargestRise);
  const double narrowest = log_narrowest(filter.nodes()) - kLocallySharper,
               widest = log_widest(filter.nodes());
  for (int m = 0; m < kModels; ++m) {
    Prior& prior = priors[m];
    prior.course = log_rates.row(m)
                       .min(filter.log_rate(prior.order, narrowest))
                       .max(std::max(filter.log_rate(prior.order, widest), -80.0));
    prior.log_rate = prior.course[0];
  }
}

// The logarithm of a rate is taken to wander, so that its prior probability falls with its path.
double cost_of_course(const Prior& prior) {
  constexpr double kCostOfPath = 0.3;  // of the log rate, at the second order
  constexpr double kCostOfAdapting = 0.5;
  const Values& course = prior.course;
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
