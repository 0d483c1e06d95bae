#include "pipeline/adapter.hpp"

#include <numeric>

#include "base/variates.hpp"
#include "kernels/samples.hpp"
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
    const Buffer<double> paces = triangle_average({steps.data(), last}, half);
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

Adapter::Adapter(const Observations& window, const Fit* fit) {
  if (window.times.empty() || (fit != nullptr && fit->smooth.curve().is_by_rank())) return;
  const smooth::Series series = series_of(window);
  if (series.observed() < kFewestSamples) return;
  const Values cells = cell_times(series.times);
  if (fit != nullptr && (!fit->smooth.curve().nodes().has_means || fit->smooth.season())) {
    shifts_ = fit->smooth.at(cells, 0).mean - fit->smooth.fitted().mean;
  } else {
    const smooth::Path path = smooth::spline(series, smooth::learn_stiffness(series, 2));
    shifts_ = path.at(cells).mean - path.at(series.times).mean;
  }
  // A carrier that strays so far between the samples would swamp them.
  if (!(shifts_.abs() <= 2 * (series.values.maxCoeff() - series.values.minCoeff())).all())
    shifts_ = Values();
}

Observations Adapter::to_grid(const Observations& window) const {
  Observations grid{window.range, Buffer<double>(window.values.size()), window.weights};
  std::copy(window.values.begin(), window.values.end(), grid.values.begin());
  if (shifts_.size() > 0) Values::Map(grid.values.data(), shifts_.size()) += shifts_;
  return grid;
}

void Adapter::level(Observations& grid, double sigma) {
  const Index length = size_of(grid.values), quarter = length / 4;
  auto values = Values::Map(grid.values.data(), length);
  if (sample_kernels().has_nan(values.data(), length)) return;
  // The middle one of the rises from quarter to quarter passes over a spike or a step.
  std::array<double, 3> rises{};
  for (Index i = 0; i < 3; ++i)
    rises[i] =
        (values.segment((i + 1) * quarter, quarter) - values.segment(i * quarter, quarter)).mean();
  std::sort(rises.begin(), rises.end());
  const double slope = rises[1] / static_cast<double>(quarter);
  if (!(std::abs(slope) > sigma)) return;
  const Values line = slope * Values::LinSpaced(length, 0, static_cast<double>(length - 1));
  shifts_ = shifts_.size() > 0 ? Values(shifts_ - line) : Values(-line);
  values -= line;
}

void Adapter::restore(const Observations& window, Curves& curves) const {
  if (shifts_.size() > 0) Values::Map(curves.mean.data(), shifts_.size()) -= shifts_;
  const std::vector<Range> ties = ties_of(window.times);
  for (Buffer<double>* curve : {&curves.mean, &curves.sd, &curves.noise_sd})
    average_over(ties, *curve);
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
