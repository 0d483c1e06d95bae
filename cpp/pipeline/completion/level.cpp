#include "pipeline/completion/level.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <limits>

namespace cgsws {
namespace {

using Cells = Eigen::ArrayXd;
constexpr Index kCell = 32;

// The sums, over each cell and its neighbours, of what `sum` gives for a cell's weights.
template <class Sum>
Cells local_sums(Span<const float> weights, const Sum& sum) {
  const Index length = weights.size(), count = divide_up(length, kCell);
  Cells own = Cells::Zero(count + 4);
  for (Index c = 0; c < count; ++c)
    own[c + 2] =
        sum(Eigen::ArrayXf::Map(&weights[c * kCell], std::min(kCell, length - c * kCell)), c);
  const auto from = [&](Index first) { return own.segment(first, count); };
  return from(0) + from(4) + 4 * (from(1) + from(3)) + 6 * from(2);
}

// Brings a ratio to one if chance could explain it. A level that wavers would bend the signal.
double if_clear(double ratio) {
  constexpr double kChance = 0.5;  // the logarithm by which random error bars move a local mean
  const double log = std::log(ratio);
  return std::abs(log) <= kChance ? 1 : std::exp(log - kChance * kChance / log);
}

// The mean weight of the observed samples round each cell. A few very precise ones cannot stand for
// their neighbours, so each counts only up to a multiple of that mean.
Cells local_means(Span<const float> weights) {
  const Cells counts = local_sums(weights, [](const auto& w, Index) { return (w > 0).count(); });
  Cells means = Cells::Constant(counts.size(), std::numeric_limits<float>::max() / 1e3);
  for (Cells before = 2 * means; (means < 0.7 * before).any();) {
    const auto capped = [&](const auto& w, Index c) {
      return w.min(static_cast<float>(kMostPrecision * means[c])).sum();
    };
    before = means, means = (local_sums(weights, capped) / counts.max(1.0)).min(before);
  }
  const double overall = if_clear((means * counts).sum() / counts.sum());
  double last = overall;
  for (Index c = 0; c < means.size(); ++c)
    means[c] = last = counts[c] > 0 ? overall * if_clear(means[c] / overall) : last;
  return means;
}

}  // namespace

void split_level(Span<float> precisions, Buffer<float>& level) {
  const Index length = precisions.size();
  if (std::none_of(precisions.begin(), precisions.end(), [](float w) { return w > 0; })) return;
  const Eigen::ArrayXf levels = local_means(precisions).rsqrt().cast<float>();
  if ((levels == 1).all()) return;
  level.resize(length, 1);
  for (Index c = 0; c <= levels.size(); ++c) {  // from the middle of one cell to that of the next
    const float left = levels[std::max<Index>(c - 1, 0)];
    const float right = levels[std::min(c, levels.size() - 1)];
    const Index first = c * kCell - kCell / 2;
    const Range part = Range{0, kCell}.within({-first, length - first});
    for (auto i = static_cast<int>(part.begin); i < part.end; ++i) {
      const float own = left + (right - left) * (static_cast<float>(i) / kCell);
      level[first + i] *= own, precisions[first + i] *= own * own;
    }
  }
}

}  // namespace cgsws
