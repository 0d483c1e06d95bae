#include "smooth/season.hpp"

#include "smooth/grouping.hpp"

namespace cgsws::smooth {
namespace {

using Eigen::MatrixXd;

// A regression under independent normal priors, whose variances are over the noise's.
struct Ridge {
  // After the regressors, `gram` has the values' own row and column, and then zeros.
  Ridge(const MatrixXd& gram, const Values& prior) {
    const Index count = prior.size(), width = gram.rows();
    Eigen::VectorXd root = Eigen::VectorXd::Zero(width);
    root.head(count) = prior.sqrt();
    spread = root.asDiagonal() * gram.leftCols(count) * root.head(count).asDiagonal();
    spread.diagonal().array() += 1;
    curve_kernels().invert_root(spread.data(), count, width);
    const Eigen::VectorXd scores = spread.transpose() * root.cwiseProduct(gram.col(count));
    const Values standard = spread.topRows(count) * scores;
    left = spread.topRows(count).rowwise().squaredNorm();
    log_determinant = -2 * spread.diagonal().array().log().sum();
    mean = root.head(count).array() * standard;
    squares = standard.square().sum();
    misfit = gram(count, count) - scores.squaredNorm();
  }

  [[nodiscard]] MatrixXd covariance(const Values& prior) const {
    MatrixXd sums = MatrixXd::Zero(spread.rows(), spread.rows());
    curve_kernels().add_products(spread.data(), spread.cols(), spread.rows(), sums.data());
    const Eigen::VectorXd root = prior.sqrt();
    const MatrixXd shares =
        sums.topLeftCorner(root.size(), root.size()).selfadjointView<Eigen::Upper>();
    return root.asDiagonal() * shares * root.asDiagonal();
  }

  MatrixXd spread;    // its rows' products are the covariances, in the priors' deviations
  Values mean, left;  // the latter is the share of each prior variance that remains
  double squares, misfit, log_determinant;
};

// The harmonics' power falls as a smooth shape's does, or as a sharp one's, or not at all. Each
// such course counts by how well it explains estimates of these squares and variances, at its best
// level. A harmonic's cosine and sine are pooled.
Values prior_of_shape(const Values& orders, const Values& squares, const Values& variances) {
  constexpr double kWidestBell = 64;  // twice its variance, in harmonics
  constexpr int kPowers = 4, kCourses = 12, kSteps = 6;
  using Courses = Eigen::Array<double, kCourses, 1>;
  const Index count = orders.size() / 2;
  const auto pairs = [&](const Values& all) { return Eigen::Array2Xd::Map(all.data(), 2, count); };
  const Values pooled = 2 / pairs(variances).inverse().colwise().sum();
  const Values ratios = (pairs(squares) / pairs(variances)).colwise().mean();
  Eigen::Array<double, kCourses, Eigen::Dynamic> courses(kCourses, count);  // over the variances
  for (Index k = 0; k < count; ++k) {
    const double square = orders[2 * k] * orders[2 * k];
    courses(0, k) = 1, courses(1, k) = 1 / square;
    courses(kPowers, k) = std::exp((1 - square) / kWidestBell);  // bells, each of half the variance
    for (int c = 2; c < kCourses; ++c)
      if (c != kPowers) courses(c, k) = std::max(courses(c - 1, k) * courses(c - 1, k), 1e-40);
  }
  courses.rowwise() /= pooled.transpose();
  Courses levels = (courses.matrix() * ratios.matrix()).array() / courses.square().rowwise().sum();
  for (int step = 0; step < kSteps; ++step) {  // MacKay's update
    Courses energy = Courses::Zero(), freedom = energy + kTiny;
    for (Index k = 0; k < count; ++k) {
      const Courses left = 1 / (1 + levels * courses.col(k));
      const Courses gain = levels * courses.col(k) * left;
      energy += gain * left * ratios[k], freedom += gain;
    }
    levels *= energy / freedom;
  }
  Courses evidence = Courses::Zero();
  for (Index k = 0; k < count; ++k) {
    const Courses totals = 1 + levels * courses.col(k);
    evidence -= ratios[k] / totals + totals.log();
  }
  const Courses chances = (evidence - evidence.maxCoeff()).max(-100.0).exp();
  const Values mean =
      pooled * (courses.matrix().transpose() * (levels * chances / chances.sum()).matrix()).array();
  return Values::NullaryExpr(orders.size(), [&](Index k) { return mean[k / 2]; });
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
    const double share = std::fmod(kGoldenTurn * static_cast<double>(run), 1);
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
  Index count = 0;
  for (const Cycle& cycle : cycles_) count += cycle.size();
  const Index width = round_up(count + 1, kDoubleLanes);
  MatrixXd gram = MatrixXd::Zero(width, width);
  Eigen::ArrayXXd batch = Eigen::ArrayXXd::Zero(width, Cycle::kBatch);
  Eigen::ArrayXXd states = Eigen::ArrayXXd::Zero(width, kStates);
  means.setZero(count);
  double total = kTiny;
  for (Index first = 0; first < nodes.size(); first += Cycle::kBatch) {
    const Index size = std::min(Cycle::kBatch, nodes.size() - first);
    Cycle::Batch times = Cycle::Batch::Constant(nodes.times[first]), values, precisions;
    times.head(size) = nodes.times.segment(first, size), values.setZero(), precisions.setZero();
    for (Index k = 0; k < size; ++k)
      values[k] = nodes.items[first + k].value * nodes.unit,
      precisions[k] = nodes.items[first + k].precision;
    Index row = 0;
    for (const Cycle& cycle : cycles_)
      values += cycle.write_regressors(
          times, batch.middleRows(std::exchange(row, row + cycle.size()), cycle.size()));
    batch.row(count) = values;
    means.matrix().noalias() += batch.topRows(count).matrix() * precisions.matrix();
    total += precisions.sum();
    curve_kernels().innovate(&nodes.items[first], &steps[first], size, width, states.data(),
                             batch.data());
    curve_kernels().add_products(batch.data(), size, width, gram.data());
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
  trend.fill({order, filter.log_rate(order, std::log(bandwidth / nodes.tick))});
  filter.find_gains(trend);
  Values means;
  const MatrixXd gram = gram_of(nodes, filter.steps, means);
  const Index count = means.size();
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
  const MatrixXd covariance = ridge.covariance(noise * prior);
  for_each([&](Cycle& cycle, auto part) {
    Index kept = cycle.orders.size();  // harmonics that the prior rules out need no more work
    while (kept > 2 && (prior * own)(part).segment(Cycle::kChanges + kept - 2, 2).sum() < 1e-3)
      kept -= 2;
    if (cycle.prior.size() == 0) kept = std::min(cycle.orders.size(), 2 * kept + 2);
    const auto used = Eigen::seqN(part.first(), Cycle::kChanges + kept);
    cycle.orders.conservativeResize(kept);
    cycle.coefficients = ridge.mean(used), cycle.prior = prior(used), cycle.drift = {};
    cycle.covariance = covariance(used, used);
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
