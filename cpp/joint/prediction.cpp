#include "joint/prediction.hpp"

#include <Eigen/Cholesky>
#include <cmath>
#include <limits>

#include "base/selection.hpp"
#include "smooth/path.hpp"

namespace cgsws::joint {
namespace {

constexpr Index kMostTimes = 2048;  // that a regression is fitted to
constexpr Index kScores = 32;       // principal components that stand for many channels

// An even selection of the times that pass the test.
template <class Test>
Indices some_times(Index length, const Test& passes) {
  const Indices all = indices_where(length, passes);
  Indices some(std::min(size_of(all), kMostTimes));
  for (Index i = 0; i < size_of(some); ++i) some[i] = all[i * size_of(all) / size_of(some)];
  return some;
}

// With straight lines across the gaps, and level past the ends.
Row bridged(const Row& row) {
  const Indices seen = indices_where(row.size(), [&](Index k) { return !std::isnan(row[k]); });
  if (seen.empty()) return Row::Zero(row.size());
  const auto all = smooth::Values::LinSpaced(row.size(), 0, static_cast<double>(row.size() - 1));
  const smooth::Values times = all(seen);
  return smooth::broken_line(times, row(seen), all.max(times[0]).min(times.maxCoeff()));
}

// Not the channel itself, nor one that is mostly missing when it is.
Indices informants_of(Index channel, const RowsView& channels) {
  const Indices gaps = some_times(channels.cols(), [&](Index k) {
    return std::isnan(channels(channel, k)) && !channels.col(k).array().isNaN().all();
  });
  return indices_where(channels.rows(), [&](Index other) {
    const auto is_missing = [&](Index k) { return std::isnan(channels(other, k)); };
    const auto overlap = std::count_if(gaps.begin(), gaps.end(), is_missing);
    return other != channel && 2 * overlap <= size_of(gaps);
  });
}

// The adaptive ridge: each coefficient's prior variance is mostly its own square, which takes a
// doubtful one to zero and leaves a clear one as it is. Smooth series agree by chance far more than
// their length suggests, so the residual's variance counts as often as its neighbours are alike.
Values adaptive_ridge(const Rows& regressors, const Row& target) {
  constexpr double kMostAlike = 0.8, kPooled = 0.3, kFirstPenalty = 0.1, kFaint = 1e-14;
  const Rows gram = inner(regressors, regressors, Job());
  const Values agreement = regressors * target.transpose();
  Eigen::ArrayXd penalties = Eigen::ArrayXd::Constant(gram.rows(), kFirstPenalty);
  Values coefficients;
  for (int round = 0; round < 4; ++round) {
    coefficients = (gram + Rows(penalties.matrix().asDiagonal())).ldlt().solve(agreement);
    const auto squares = coefficients.array().square() + kFaint;
    const Row residual = target - coefficients.transpose() * regressors;
    const Index pairs = residual.size() - 1;
    const double variance = residual.array().square().mean();
    const double alike = std::clamp(
        residual.head(pairs).dot(residual.tail(pairs)) / (residual.squaredNorm() + kFaint), 0.0,
        kMostAlike);
    penalties = 2 * variance / (1 - alike) / (squares + kPooled * squares.mean()) + kFaint;
  }
  return coefficients;
}

// On those of the `usable` rows that are most like the target.
Row regress(const Row& target, const Rows& regressors, const Indices& usable) {
  constexpr Index kMostTerms = 80, kTimesPerTerm = 3;
  const Indices times = some_times(target.size(), [&](Index k) { return !std::isnan(target[k]); });
  const Index terms = std::min({kMostTerms, size_of(usable), size_of(times) / kTimesPerTerm});
  if (terms == 0) return Row::Zero(target.size());
  Rows x = regressors(usable, times);
  x.colwise() -= Values(x.rowwise().mean());
  const Row y = target(times).array() - target(times).mean();
  const double unit = std::max(y.stableNorm(), std::numeric_limits<double>::min());
  const Values likeness = x * (y / unit).transpose();
  Indices best = indices_where(x.rows(), [](Index /*k*/) { return true; });
  select_rank(Span<Index>(best), terms, [&](Index k) { return -std::abs(likeness[k]); });
  best.resize(terms);
  const Values coefficients = unit * adaptive_ridge(x(best, Eigen::all), y / unit);
  Row prediction = Row::Zero(target.size());
  for (Index i = 0; i < terms; ++i) prediction += coefficients[i] * regressors.row(usable[best[i]]);
  return prediction;
}

// From the `filled` channels, or from their principal components if they are many.
Rows predict(const RowsView& channels, Rows filled, const Indices& wanted, const Job& job) {
  filled.colwise() -= Values(filled.rowwise().mean());
  for (Index c = 0; c < filled.rows(); ++c) filled.row(c).stableNormalize();
  const bool has_few = filled.rows() <= kFewChannels;
  const Rows axes = has_few ? Rows(0, filled.rows()) : principal_axes(filled, kScores, job).vectors;
  const Rows scores = product(axes, filled, job);
  const Indices all = indices_where(scores.rows(), [](Index /*k*/) { return true; });
  Rows predictions(size_of(wanted), channels.cols());
  Job(job).for_each(size_of(wanted), [&](Index i, Job& /*part*/) {
    const Index c = wanted[i];
    const Rows others = scores - axes.col(c).lazyProduct(filled.row(c));
    predictions.row(i) = has_few ? regress(channels.row(c), filled, informants_of(c, channels))
                                 : regress(channels.row(c), others, all);
  });
  return predictions;
}

}  // namespace

Rows predict_from_others(const RowsView& channels, const Indices& wanted, const Job& job) {
  Rows filled(channels.rows(), channels.cols());
  for (Index c = 0; c < channels.rows(); ++c) filled.row(c) = bridged(channels.row(c));
  Rows first = predict(channels, filled, wanted, job);
  if (size_of(wanted) == 1) return first;
  // They serve each other too, and are now filled better than straight lines did.
  for (Index i = 0; i < size_of(wanted); ++i) {
    filled.row(wanted[i]) = first.row(i) + bridged(channels.row(wanted[i]) - first.row(i));
  }
  return predict(channels, std::move(filled), wanted, job);
}

}  // namespace cgsws::joint
