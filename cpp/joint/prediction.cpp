#include "joint/prediction.hpp"

#include <cmath>

#include "joint/regression.hpp"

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
Row bridged(Row row) {
  const Index length = row.size();
  for (const Range gap : runs_of({0, length}, [&](Index k) { return std::isnan(row[k]); })) {
    if (gap.size() == length) return Row::Zero(length);
    const double before = row[gap.begin > 0 ? gap.begin - 1 : gap.end];
    const double after = gap.end < length ? row[gap.end] : before;
    const double slope = (after - before) / static_cast<double>(gap.size() + 1);
    for (Index k = 0; k < gap.size(); ++k) {
      row[gap.begin + k] = before + slope * static_cast<double>(k + 1);
    }
  }
  return row;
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

Row regress(const Row& target, const Rows& regressors, const Indices& usable) {
  const Indices times = some_times(target.size(), [&](Index k) { return !std::isnan(target[k]); });
  const Values coefficients = sparse_regression(regressors(usable, times), target(times));
  Row prediction = Row::Zero(target.size());
  for (Index i = 0; i < size_of(usable); ++i) {
    if (coefficients[i] != 0) prediction += coefficients[i] * regressors.row(usable[i]);
  }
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
