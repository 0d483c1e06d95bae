#include "members/bias.hpp"

#include <Eigen/Core>
#include <cmath>

namespace cgsws {
namespace {

// The band. Bias is sought at widths up to this, where the estimate's bend has this many times the
// variance of noise. That takes the top of a weak peak from 30% coverage to 85%, and widens the
// band of a recording by a few percent.
constexpr Index kWidestBias = 16;
constexpr float kClearBend = 2.5F;

// At an end the variance gains this multiple of itself, fading at this rate per averaged stretch.
// That takes the end samples of a smooth curve from 50% coverage to 90%.
constexpr float kEndVariance = 4.5F;
constexpr float kEndFading = 5;

using Eigen::ArrayXf;

// A quarter of the values `step` to either side, reflected at the ends, and half of the own.
ArrayXf smoothed(const ArrayXf& values, Index step) {
  const Index length = values.size();
  ArrayXf padded(length + 2 * step);
  padded << values.head(step).reverse(), values, values.tail(step).reverse();
  return (padded.head(length) + padded.tail(length) + 2 * values) / 4;
}

}  // namespace

void add_bias_at_features(Span<const double> y, Span<const float> residual, Span<float> variance) {
  constexpr double kLargestStep = 1e9;  // as plain a feature as any larger one
  const Index length = y.size();
  if (length < 4) return;
  ArrayXf slopes = ArrayXf::Zero(length);  // of the estimate, which itself may not fit a float
  for (Index k = 1; k < length; ++k) {
    const double step = y[k] - y[k - 1] - (residual[k] - residual[k - 1]);
    slopes[k] = static_cast<float>(std::clamp(step, -kLargestStep, kLargestStep));
  }
  slopes[0] = slopes[1];
  ArrayXf missed = smoothed(ArrayXf::Map(residual.data(), length), 1);
  ArrayXf bias = ArrayXf::Zero(length);
  slopes = smoothed(slopes, 1);
  for (Index step = 2; step <= kWidestBias && 2 * step <= length; step *= 2) {
    missed = smoothed(missed, step);
    slopes = smoothed(slopes, step);
    // How far the smoothed estimate lies off the chord between `step` samples to either side.
    const auto width = static_cast<float>(step);
    const Index inner = length - 2 * step;
    const auto bends = (width / 2 * (slopes.tail(inner) - slopes.head(inner))).square();
    const float noise = 1 / (3 * width);  // the variance of noise that is smoothed so
    auto own = bias.segment(step, inner);
    own = own.max(missed.segment(step, inner).square() * bends / (bends + kClearBend * noise));
  }
  Eigen::Map<ArrayXf>(variance.data(), length) += bias;
}

// A local line has about four times the variance at an end that a local mean has. The excess fades
// over the stretch that the estimate averages, which is about one over its variance.
void add_doubt_at_ends(Span<float> variance) {
  const Index length = variance.size();
  const float ends[] = {variance[0], variance[length - 1]};
  for (int end = 0; end < 2; ++end) {
    const float own = std::min(ends[end], 1.0F), fading = std::exp(-kEndFading * own);
    float excess = kEndVariance * own * std::pow(1 - own, 3.0F);
    for (Index k = 0; k < length && excess > 1e-3F * own; ++k) {
      variance[end == 0 ? k : length - 1 - k] += excess;
      excess *= fading;
    }
  }
}

}  // namespace cgsws
