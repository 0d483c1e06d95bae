#include "smooth/season.hpp"

#include "smooth/grouping.hpp"

namespace cgsws::smooth {
namespace {

using Eigen::MatrixXd;

// Adds the columns' outer products to the upper triangle.
void add_products(const Eigen::Ref<const MatrixXd>& columns, MatrixXd& sums) {
  curve_kernels().add_products(columns.data(), columns.cols(), columns.rows(), sums.data());
}

// A regression under independent normal priors, whose variances are over the noise's.
struct Ridge {
  // `gram` ends with the values' own row and column.
  Ridge(const MatrixXd& gram, const Values& prior) {
    const Index count = prior.size();
    const Eigen::VectorXd root = prior.sqrt();
    spread = root.asDiagonal() * gram.topLeftCorner(count, count) * root.asDiagonal();
    spread.diagonal().array() += 1;
    curve_kernels().invert_root(spread.data(), count);
    const Eigen::VectorXd scores =
        spread.transpose() * root.cwiseProduct(gram.col(count).head(count));
    const Values standard = spread * scores;
    left = spread.rowwise().squaredNorm();
    log_determinant = -2 * spread.diagonal().array().log().sum();
    spread = root.asDiagonal() * spread;
    mean = root.array() * standard;
    squares = standard.square().sum();
    misfit = gram(count, count) - scores.squaredNorm();
  }

  MatrixXd spread;    // its rows' products are the covariances
  Values mean, left;  // the latter is the share of each prior variance that remains
  double squares, misfit, log_determinant;
};

// The harmonics' power falls as a smooth shape's does, or as a sharp one's, or not at all. Each
// such course counts by how well it explains estimates of these squares and variances, at its best
// level.
Values prior_of_shape(const Values& orders, const Values& squares, const Values& variances) {
  Values mean = Values::Zero(orders.size());
  double log_total = -HUGE_VAL;
  const auto consider = [&](const Values& course) {
    double level = (squares * course / variances).sum() / (course.square() / variances).sum();
    for (int step = 0; step < 8; ++step) {  // MacKay's update
      double energy = 0, freedom = kTiny;
      for (Index k = 0; k < course.size(); ++k) {
        const double ratio = level / (level * course[k] + variances[k]), gain = ratio * course[k];
        energy += gain * ratio * squares[k], freedom += gain;
      }
      level = energy / freedom;
    }
    const Values totals = level * course + variances;
    const double evidence = -(squares / totals + totals.log()).sum() / 2;
    log_total =
        std::max(log_total, evidence) + std::log1p(std::exp(-std::abs(log_total - evidence)));
    mean += std::exp(evidence - log_total) * (level * course - mean);
  };
  consider(Values::Ones(orders.size()));
  Values falling = orders.inverse();
  for (int step = 0; step < 3; ++step) consider(falling *= falling);
  for (int step = -1; step < 8; ++step)  // bells, each of twice the variance
    consider(((1 - orders.square()) * std::ldexp(2.0, -step)).max(-100.0).exp());
  return mean;
}

// From estimates of the cycle's coefficients that owe nothing to their own priors.
Values learn_prior(const Cycle& cycle, const Values& squares, const Values& variances) {
  // Chi squared, for a change of the size, and for a slip of a whole period's phase.
  constexpr double kBarOfSlope = 2, kBarOfBend = 6, kBarOfWiggle = 10, kBarOfSlip = 8;
  const Index count = cycle.orders.size();
  const bool is_whole = cycle.first_period == std::floor(cycle.first_period);
  Values bars(Cycle::kChanges), prior(cycle.size());
  bars << kBarOfSlope, kBarOfBend, kBarOfBend, kBarOfWiggle, kBarOfWiggle,
      is_whole ? kBarOfSlip : 0;
  prior << (squares.head(bars.size()) - bars * variances.head(bars.size())).max(0.0),
      prior_of_shape(cycle.orders, squares.tail(count), variances.tail(count));
  return prior;
}

constexpr Index kRuns = 64, kRun = 128;  // a regression reads so many samples at most

// Of a long series, runs that are spread by the golden ratio, which falls in with no period. The
// drifts take up what the shapes then miss.
Series excerpt_of(const Series& series) {
  if (series.observed() <= kRuns * kRun) return series;
  std::vector<Index> seen, taken;
  for (Index k = 0; k < series.size(); ++k)
    if (series.precisions[k] > 0) seen.push_back(k);
  const Index stride = size_of(seen) / kRuns;
  for (Index run = 0; run < kRuns; ++run) {
    const double share = std::fmod(0.618034 * static_cast<double>(run), 1);
    const Index first = run * stride + std::lround(share * static_cast<double>(stride - kRun));
    taken.insert(taken.end(), &seen[first], &seen[first] + kRun);
  }
  return {series.times(taken), series.values(taken), series.precisions(taken)};
}

// Means of a long series' neighbours serve, where the quickest harmonic is slow enough.
Nodes regressed_nodes(const Series& series, double frequency, double sigma) {
  constexpr double kNodesPerCycle = 8;
  const double unit = sigma > 0 ? sigma : rough_sigma(series);
  const double cycles = frequency * (series.times[series.size() - 1] - series.times[0]);
  if (kNodesPerCycle * cycles < kRuns * kRun)
    return {series, series.times,
            group_evenly(series.times, divide_up(series.size(), kRuns * kRun)), unit};
  const Series some = excerpt_of(series);
  return {some, some.times, group_evenly(some.times, 1), unit};
}

}  // namespace

void Season::add(const Series& series, const Proposal& proposal) {
  const double half_span = (series.times[series.size() - 1] - series.times[0]) / 2;
  const double period = proposal.period;
  Index most = std::min(proposal.harmonics, std::max<Index>(series.observed() / 3, 1));
  Index spare = 3 * kMostHarmonics / 2;  // of all seasons together
  for (const Cycle& other : cycles_) spare -= other.orders.size() / 2;
  most = std::min(most, std::max(spare, kMostHarmonics / 8));
  // Only on a lattice do harmonics have aliases.
  if (period >= 2 || (series.times == series.times.round()).all())
    most = std::min(most, harmonics_within(period, 2 * half_span));
  std::vector<double> orders;
  for (Index k = 1; k <= most; ++k) {
    const auto has_it = [&](const Cycle& other) {
      const double apart =
          (other.orders / other.period() - static_cast<double>(k) / period).abs().minCoeff();
      return 4 * half_span * apart < 1;
    };
    if (std::none_of(cycles_.begin(), cycles_.end(), has_it))
      orders.insert(orders.end(), 2, static_cast<double>(k));
  }
  if (orders.empty()) return;
  const Index size = Cycle::kChanges + size_of(orders);
  cycles_.push_back({period,
                     series.times[0] + half_span,
                     half_span + kTiny,
                     proposal.is_exact,
                     Values::Map(orders.data(), size_of(orders)),
                     Values::Zero(size),
                     {},
                     MatrixXd::Zero(size, size),
                     Eigen::VectorXd::Zero(size_of(orders))});
}

// Each regressor goes through the trend's filter, as the values do, and the innovations' products
// are summed. `means` gets the regressors' own.
MatrixXd Season::gram_of(const Nodes& nodes, const Buffer<FilterStep>& steps, Values& means) const {
  constexpr Index kBatch = 32;
  Index count = 0;
  for (const Cycle& cycle : cycles_) count += cycle.size();
  MatrixXd gram = MatrixXd::Zero(count + 1, count + 1), batch(count + 1, kBatch);
  Eigen::ArrayXXd states = Eigen::ArrayXXd::Zero(count + 1, kStates);
  means.setZero(count);
  double total = kTiny;
  for (Index first = 0; first < nodes.size(); first += kBatch) {
    const Index size = std::min(kBatch, nodes.size() - first);
    for (Index k = first; k < first + size; ++k) {
      double *row = batch.col(k - first).data(), *own = row;
      row[count] = nodes.items[k].value * nodes.unit;
      for (const Cycle& cycle : cycles_)
        row[count] +=
            cycle.write_regressors(nodes.times[k], std::exchange(own, own + cycle.size()));
      means += nodes.items[k].precision * Values::Map(row, count),
          total += nodes.items[k].precision;
    }
    curve_kernels().innovate(&nodes.items[first], &steps[first], size, count + 1, states.data(),
                             batch.data());
    add_products(batch.leftCols(size), gram);
    heed_stop();
  }
  means /= total;
  return gram.selfadjointView<Eigen::Upper>();
}

void Season::fit(const Series& series, int order, double bandwidth, double sigma) {
  // A shape that is next to nothing at the samples would otherwise get any size between them.
  constexpr double kLargestChange = 2;
  constexpr double kLeast = 1e-9;  // of a share that rounding leaves usable
  double frequency = 0;
  for (const Cycle& cycle : cycles_)
    frequency = std::max(frequency, cycle.orders.maxCoeff() / cycle.period());
  const Nodes nodes = regressed_nodes(series, frequency, sigma);
  Filter filter(nodes, {});
  Priors trend;
  trend.fill(
      {order, Values::Constant(1, filter.log_rate(order, std::log(bandwidth / nodes.tick)))});
  filter.find_gains(trend);
  Values means;
  const MatrixXd gram = gram_of(nodes, filter.steps, means);
  const Index count = gram.rows() - 1;
  const Values own = gram.diagonal().head(count).array() + kTiny;
  const auto for_each = [&](const auto& visit) {
    Index first = 0;
    for (Cycle& cycle : cycles_)
      visit(cycle, Eigen::seqN(std::exchange(first, first + cycle.size()), cycle.size()));
  };

  // A new shape may be as large as the data's spread, and its changes are free.
  Values prior(count);
  for_each([&](const Cycle& cycle, auto part) {
    prior(part).setConstant(nodes.variance);
    if (cycle.prior.size() > 0)
      prior(part) = cycle.prior.max(std::sqrt(kLeast) / own(part).maxCoeff());
    prior(part).head(Cycle::kChanges) = 1 / (kLeast * own(part).head(Cycle::kChanges));
  });
  const Ridge first(gram, prior);
  const Values gains = (1 - first.left).max(kLeast);
  const double left = static_cast<double>(nodes.observed) + nodes.tied_freedom - gains.sum();
  const double scatter = std::max(first.misfit - first.squares, kLeast * gram(count, count)) +
                         nodes.tied_squares * nodes.unit * nodes.unit;
  const double noise = sigma > 0 ? sigma * sigma : scatter / std::max(left, 1.0) + kTiny;
  const Values squares = (first.mean / gains).square() / noise,
               variances = prior * first.left / gains;
  for_each([&](const Cycle& cycle, auto part) {
    prior(part) = learn_prior(cycle, squares(part), variances(part));
    auto changes = prior(part).head(Cycle::kChanges);
    changes = changes.min(kLargestChange * kLargestChange / noise);
  });

  const Ridge ridge(gram, prior);
  if (!ridge.mean.allFinite()) return;
  freedom_ = (1 - ridge.left).sum(), of_drifts_ = 0, squares_ = ridge.squares;
  log_determinant_ = ridge.log_determinant;
  for_each([&](Cycle& cycle, auto part) {
    Index kept = cycle.orders.size();  // harmonics that the prior rules out need no more work
    while (kept > 2 && (prior * own)(part).segment(Cycle::kChanges + kept - 2, 2).sum() < 1e-3)
      kept -= 2;
    if (cycle.prior.size() == 0) kept = std::min(cycle.orders.size(), 2 * kept + 2);
    const auto used = Eigen::seqN(part.first(), Cycle::kChanges + kept);
    cycle.orders.conservativeResize(kept);
    cycle.coefficients = ridge.mean(used), cycle.prior = prior(used), cycle.drift = {};
    MatrixXd products = MatrixXd::Zero(used.size(), used.size());
    add_products(ridge.spread(used, Eigen::all).eval(), products);
    cycle.covariance = products.selfadjointView<Eigen::Upper>();
    cycle.covariance *= noise;
    cycle.means = means(used).tail(kept);
    const double most = cycle.first_period / (4 * cycle.half_span);
    double& slip = cycle.coefficients[Cycle::kSizeTerms];
    slip = std::clamp(slip, -most, most);
  });
}

void Season::follow_drifts(const Series& series, double sigma) {
  Series rest{series.times, series.values - steady_mean(series.times), series.precisions};
  for (Cycle& cycle : cycles_) {
    cycle.follow_drift(rest, sigma);
    for (const Envelope& envelope : cycle.drift.envelopes) of_drifts_ += envelope.freedom;
  }
}

void Season::scale_new(const Season& known, double factor) {
  for (std::size_t k = known.cycles_.size(); k < cycles_.size(); ++k)
    cycles_[k].coefficients.tail(cycles_[k].orders.size()) *= factor;
}

Estimate Season::at(const Values& times, int derivative) const {
  Estimate sum{Values::Zero(times.size()), Values::Zero(times.size())};
  for (const Cycle& cycle : cycles_)
    for (const Estimate& part :
         {cycle.steady_at(times, derivative), cycle.drift_at(times, derivative)})
      sum.mean += part.mean, sum.variance += part.variance;
  return sum;
}

Values Season::steady_mean(const Values& times) const {
  Values sum = Values::Zero(times.size());
  for (const Cycle& cycle : cycles_) sum += cycle.steady_at(times, 0, false).mean;
  return sum;
}

std::vector<double> Season::periods() const {
  std::vector<double> periods;
  for (const Cycle& cycle : cycles_)
    periods.insert(std::upper_bound(periods.begin(), periods.end(), cycle.period()),
                   cycle.period());
  return periods;
}

}  // namespace cgsws::smooth
