#include "pipeline/completion.hpp"

#include <Eigen/Core>

#include "base/tilt.hpp"
#include "members/wavelet/wavelets.hpp"
#include "pipeline/outliers.hpp"

namespace cgsws {
namespace {

bool has_gaps(const Window& window) {
  // A sum of sizes is NaN only if one of them is.
  return std::isnan(Eigen::ArrayXd::Map(window.values.data(), size_of(window.values)).abs().sum());
}

std::vector<Range> gaps_of(const Window& window) {
  return runs_of({0, window.range.size()}, [&](Index k) { return std::isnan(window.values[k]); });
}

// Through a short gap at an end of the window, the signal goes on as it came.
void continue_slopes(Span<double> values, const std::vector<Range>& gaps, double sigma) {
  for (const End end : {End::kFirst, End::kLast}) {
    const bool is_first = end == End::kFirst;
    const Range gap = is_first ? gaps.front() : gaps.back();
    if (is_first ? gap.begin > 0 : gap.end < values.size()) continue;
    const Index edge = is_first ? gap.end : gap.begin - 1, inwards = is_first ? 1 : -1;
    Buffer<double> inner(std::min(values.size() - gap.size(), tuning::kLongestTilt));
    for (Index k = 0; k < size_of(inner); ++k) {
      inner[k] = (values[edge + inwards * k] - values[edge]) / sigma;
    }
    const Tilt tilt = fit_tilt(inner, End::kFirst);
    for (Index k = 1; 4 * gap.size() < tilt.reach && k <= gap.size(); ++k) {
      values[edge - inwards * k] = values[edge] - tilt.slope * sigma * static_cast<double>(k);
    }
  }
}

// One over the root of the local mean of the observed samples' weights.
Buffer<float> local_level(const Window& window) {
  const Index length = window.range.size();
  std::vector<double> sums(length + 1), counts(length + 1);
  for (Index k = 0; k < length; ++k) {
    const bool is_there = !std::isnan(window.values[k]);
    sums[k + 1] = sums[k] + (is_there ? window.weights[k] : 0);
    counts[k + 1] = counts[k] + (is_there ? 1 : 0);
  }
  Buffer<float> level(length);
  for (Index k = 0; k < length; ++k) {
    Range near = Range{k, k + 1}.widened(tuning::kPrecisionReach).within({0, length});
    if (!(sums[near.end] > sums[near.begin])) near = {0, length};
    const double mean =
        (sums[near.end] - sums[near.begin]) / (counts[near.end] - counts[near.begin]);
    level[k] = mean > 0 ? static_cast<float>(1 / std::sqrt(mean)) : 1;
  }
  return level;
}

// Where the signal curves, a bridge's error can be far above the noise, and would be kept as a
// spike. So the noise's level starts at that error, and comes down to `sigma` by halves.
std::vector<double> annealing(const Buffer<double>& bridged, double sigma) {
  std::vector<double> bends(bridged.size() - 2);
  for (std::size_t k = 0; k < bends.size(); ++k) {
    bends[k] = std::abs(bridged[k] - 2 * bridged[k + 1] + bridged[k + 2]) / 4;
  }
  const auto high = bends.begin() + size_of(bends) * 99 / 100;
  std::nth_element(bends.begin(), high, bends.end());
  const double octaves = std::clamp(std::log2(*high) - std::log2(sigma), 1.0, 40.0);
  const int steps = static_cast<int>(octaves) + 1;
  std::vector<double> sigmas;
  for (int step = steps; step > 0; --step)
    sigmas.push_back(sigma * std::exp2(octaves * step / steps));
  sigmas.insert(sigmas.end(), tuning::kRefills, sigma);
  return sigmas;
}

}  // namespace

void pilot_residual(Span<const double> samples, Span<float> residual, const Settings& settings,
                    std::uint64_t key) {
  Job job;
  const Stretch stretch{samples};
  Wavelets::learn(settings.pilot, {stretch}, samples.size(), true, key, job)
      .wavelets.apply(stretch, residual);
}

Buffer<double> bridge(const Window& window, const std::vector<Anchor>& anchors) {
  Buffer<double> values = window.values;
  if (!has_gaps(window)) return values;
  const Range range = window.range;
  const auto from = [&](Index position) {
    return std::partition_point(anchors.begin(), anchors.end(),
                                [&](const Anchor& anchor) { return anchor.position < position; });
  };
  for (const Range gap : gaps_of(window)) {
    std::optional<Anchor> left, right;
    if (gap.begin > 0) {
      left = {range.begin + gap.begin - 1, values[gap.begin - 1]};
    } else if (from(range.begin) != anchors.begin()) {
      left = from(range.begin)[-1];
    }
    if (gap.end < range.size()) {
      right = {range.begin + gap.end, values[gap.end]};
    } else if (from(range.end) != anchors.end()) {
      right = *from(range.end);
    }
    const Anchor first = left.value_or(right.value_or(Anchor{0, 0})), last = right.value_or(first);
    const double slope = (last.value - first.value) /
                         static_cast<double>(std::max<Index>(last.position - first.position, 1));
    for (Index k = gap.begin; k < gap.end; ++k) {
      values[k] = first.value + slope * static_cast<double>(range.begin + k - first.position);
    }
  }
  return values;
}

Completed complete(Window window, const std::vector<Anchor>& anchors, double sigma,
                   const Settings& settings, std::uint64_t key) {
  Completed done;
  if (settings.outliers && sigma > 0) done.outliers = remove_outliers(window, sigma);
  const bool is_weighted = !window.weights.empty(), is_gapped = has_gaps(window);
  if (!is_weighted && !is_gapped) {
    done.values = std::move(window.values);
    return done;
  }
  const Index length = window.range.size();
  const std::vector<Range>& gaps = done.gaps = gaps_of(window);
  done.values = bridge(window, anchors);
  if (!(sigma > 0) || length < 3 || (is_gapped && gaps[0].size() == length)) return done;
  if (is_gapped) continue_slopes(done.values, gaps, sigma);
  if (is_weighted) done.level = local_level(window);
  std::vector<double> sigmas = is_gapped ? annealing(done.values, sigma) : std::vector<double>();
  if (is_weighted) sigmas.insert(sigmas.end(), tuning::kWeightedSteps, sigma);
  Buffer<double> estimate, update(length);
  Buffer<float> residual(length);
  for (const double step_sigma : sigmas) {
    const Whitening white = NoiseModel(step_sigma).whiten(done.values, done.level);
    pilot_residual(white.samples(), residual, settings, key);
    white.restore(residual, update);
    if (estimate.empty() || !is_weighted) estimate = update;
    for (Index k = 0; k < length; ++k) {
      const double y = window.values[k], f = estimate[k] = (estimate[k] + update[k]) / 2;
      if (std::isnan(y)) {
        done.values[k] = f;
      } else if (is_weighted) {
        const float weight = window.weights[k] * done.level[k] * done.level[k];
        done.values[k] = f + std::min(weight, tuning::kMostPrecision) * (y - f);
      }
    }
  }
  return done;
}

}  // namespace cgsws
