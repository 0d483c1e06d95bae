#include "pipeline/adapter.hpp"

#include <numeric>

#include "base/variates.hpp"
#include "noise/statistics.hpp"
#include "smooth/spline.hpp"

namespace cgsws {
namespace {

using smooth::Values;

std::vector<Range> ties_of(const Buffer<double>& times) {
  std::vector<Range> ties =
      runs_of({1, size_of(times)}, [&](Index k) { return times[k] == times[k - 1]; });
  for (Range& tie : ties) --tie.begin;
  return ties;
}

// The smoothest times that lie within about a cell of the samples'. Smoothing the steps keeps the
// grid's pace up to both ends.
Values cell_times(const Values& times) {
  constexpr Index kFarthest = 12;  // cells; so a pause is not smeared over its neighbours
  const Index last = times.size() - 1;
  const Values steps = times.tail(last) - times.head(last);
  Values cells = times, trial(times.size());
  for (Index half = 4; half <= std::min<Index>(last, 256); half *= 4) {
    const Buffer<double> paces = noise::triangle_average({steps.data(), last}, half);
    trial[0] = 0;
    std::partial_sum(paces.begin(), paces.end(), trial.begin() + 1);
    Index strayed = 0;
    for (Index k = 0; k <= last; ++k) {
      const double time = trial[k] + times[0];
      strayed += std::abs(time - times[k]) > paces[std::min(k, last - 1)] ? 1 : 0;
      trial[k] = std::clamp(time, times[std::max<Index>(k - kFarthest, 0)],
                            times[std::min(k + kFarthest, last)]);
    }
    if (half > 4 && 2 * strayed > last) break;
    cells = trial;
  }
  return cells;
}

template <class T>
void average_over(const std::vector<Range>& ties, Buffer<T>& values) {
  for (const Range tie : values.empty() ? std::vector<Range>() : ties) {
    auto own = Eigen::Array<T, Eigen::Dynamic, 1>::Map(&values[tie.begin], tie.size());
    own.setConstant(own.mean());
  }
}

}  // namespace

Adapter::Adapter(const Observations& window, const score::Fit* fit, std::optional<double> sigma) {
  if (sigma) {
    judged_ = fit;
    at_cells_ = at_samples_ = fit->smooth.fitted().mean;
    const score::Family family = fit->candidate.family;
    if (family != score::Family::kWhite) levels_ = fit->noise_sd() / *sigma;
  }
  if (!window.times.empty() && !(fit != nullptr && fit->smooth.curve().is_by_rank())) {
    const smooth::Series series = series_of(window);
    if (series.observed() < kFewestSamples) return;
    const Values cells = cell_times(series.times);
    if (fit != nullptr && (!fit->smooth.curve().nodes().has_means || fit->smooth.season())) {
      at_samples_ = fit->smooth.fitted().mean;
      at_cells_ = fit->smooth.between(cells);
    } else {
      const smooth::Path path = smooth::spline(series, smooth::learn_stiffness(series, 2));
      const Values own = path.at(series.times).mean, moved = path.at(cells).mean;
      if (!own.allFinite() || !moved.allFinite()) return;
      if (judged_ == nullptr) at_samples_ = own;
      at_cells_ = at_samples_ + (moved - own);
    }
    // A carrier that strays so far between the samples would swamp them.
    const double range = series.values.maxCoeff() - series.values.minCoeff();
    if (!((at_cells_ - at_samples_).abs() <= 2 * range).all()) at_cells_ = at_samples_;
  }
  if (levels_.size() == 0) return;
  for (double before = at_cells_[0], *cell = &at_cells_[1], *level = &levels_[1];
       cell != at_cells_.data() + at_cells_.size(); ++cell, ++level)
    *cell = cell[-1] + 2 * (*cell - std::exchange(before, *cell)) / (level[0] + level[-1]);
}

Observations Adapter::to_grid(Observations window) const {
  window.times = {};
  if (at_samples_.size() == 0) return window;
  auto values = Values::Map(window.values.data(), size_of(window.values));
  if (judged_ != nullptr) {
    values = (judged_->data.precisions > 0).select(tamed_values(*judged_), NAN);
    for (Index k = 0; k < size_of(judged_->sites.outliers); ++k)
      values[k] = judged_->sites.outliers[k] != 0 ? NAN : values[k];
  }
  values -= at_samples_;
  if (levels_.size() > 0) values /= levels_;
  values += at_cells_;
  return window;
}

void Adapter::level(Observations& grid, double sigma) {
  const Index length = size_of(grid.values), quarter = length / 4;
  auto values = Values::Map(grid.values.data(), length);
  if (values.hasNaN()) return;
  // The middle one of the rises from quarter to quarter passes over a spike or a step.
  std::array<double, 3> rises{};
  for (Index i = 0; i < 3; ++i)
    rises[i] =
        (values.segment((i + 1) * quarter, quarter) - values.segment(i * quarter, quarter)).mean();
  std::sort(rises.begin(), rises.end());
  const double slope = rises[1] / static_cast<double>(quarter);
  if (!(std::abs(slope) > sigma)) return;
  const Values line = slope * Values::LinSpaced(length, 0, static_cast<double>(length - 1));
  if (at_cells_.size() == 0) at_cells_ = at_samples_ = Values::Zero(length);
  at_cells_ -= line;
  values -= line;
}

void Adapter::restore(const Observations& window, Curves& curves) const {
  if (at_samples_.size() > 0) {
    auto mean = Values::Map(curves.mean.data(), size_of(curves.mean));
    mean -= at_cells_;
    if (levels_.size() > 0) mean *= levels_;
    mean += at_samples_;
  }
  for (Buffer<double>* spread : {&curves.sd, &curves.noise_sd})
    if (levels_.size() > 0 && !spread->empty())
      Values::Map(spread->data(), levels_.size()) *= levels_;
  const std::vector<Range> ties = ties_of(window.times);
  for (Buffer<double>* curve : {&curves.mean, &curves.sd, &curves.noise_sd})
    average_over(ties, *curve);
}

// The score over Fisher's information.
Values tamed_values(const score::Fit& fit) {
  if (fit.sites.tail_freedom == 0) return fit.data.values;
  const Values& mean = fit.smooth.fitted().mean;
  const double freedom = fit.sites.tail_freedom;
  return mean + (freedom + 3) / (freedom + 1) * fit.sites.weights * (fit.data.values - mean);
}

std::vector<Index> shuffle_ties(Observations& window) {
  const std::vector<Range> ties = ties_of(window.times);
  if (ties.empty()) return {};
  std::vector<Index> order(window.values.size());
  std::iota(order.begin(), order.end(), 0);
  const auto key = [&](Index k) {
    return std::pair(std::isnan(window.values[k]) ? HUGE_VAL : window.values[k],
                     window.weights.empty() ? 0 : window.weights[k]);
  };
  for (const Range tie : ties) {
    Index* first = &order[tie.begin];
    std::sort(first, first + tie.size(), [&](Index a, Index b) { return key(a) < key(b); });
    Random random = Random(1).child(window.range.begin + tie.begin);
    for (Index k = tie.size() - 1; k > 0; --k) std::swap(first[k], first[random.bits() % (k + 1)]);
  }
  const Observations given = window;
  for (Index k = 0; k < size_of(order); ++k) {
    window.values[k] = given.values[order[k]];
    if (!given.weights.empty()) window.weights[k] = given.weights[order[k]];
  }
  return order;
}

}  // namespace cgsws
