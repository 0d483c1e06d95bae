#include "pipeline/completion/prediction.hpp"

#include <algorithm>

#include "kernels/samples.hpp"
#include "noise/autoregression.hpp"

namespace cgsws {
namespace {

using Eigen::ArrayXd;

// The one that Burg's method implies. Unlike sums of products, it has no leakage from the ends.
std::vector<double> autocovariance_of(const Eigen::VectorXd& steps, Index order) {
  constexpr Index kStepsPerTap = 6;
  const double energy = steps.squaredNorm();
  std::vector<double> products{energy / static_cast<double>(steps.size())};
  order = std::min(order, steps.size() / kStepsPerTap);
  for (noise::Burg burg(steps); size_of(products) <= order && burg.extend(1e-12 * energy);) {
    products.push_back(0);
    products.back() = -burg.model().of_past(&products.back());
  }
  return products;
}

}  // namespace

Predictor::Predictor(ArrayXd& samples, Index order, double hidden) : samples_(samples) {
  const Index count = samples.size() - 1;
  const double slope = order > 0 ? (samples[count] - samples[0]) / static_cast<double>(count) : 0;
  std::vector<double> products =
      autocovariance_of(samples.tail(count) - samples.head(count) - slope, order);
  products[0] += 2 * hidden;
  if (products.size() > 1) products[1] -= hidden;
  noise::Autoregression model;
  while (model.taps.size() < products.size()) model.extend_to_fit(products);
  const auto of_steps = ArrayXd::Map(model.taps.data(), size_of(model.taps));
  taps_.setZero(of_steps.size() + 1);
  taps_.head(reach()) += of_steps, taps_.tail(reach()) -= of_steps;
  drift_ = slope * of_steps.sum(), variance_ = model.error * products[0];
  for (Index lag = 0; lag <= reach(); ++lag) {
    double sum = 0;
    for (Index i = 0; i <= reach(); ++i)
      overlaps_(i, lag) = sum += i + lag <= reach() ? taps_[i] * taps_[i + lag] : 0;
  }
}

double Predictor::error(const double* sample, Index way) const {
  double sum = -static_cast<double>(way) * drift_;
  for (Index lag = reach(); lag >= 0; --lag) sum += taps_[lag] * sample[-way * lag];
  return sum;
}

// Past the ends, the samples go on as predicted.
ArrayXd Predictor::filtered(const Taps& taps, Index first) const {
  ArrayXd padded(samples_.size() + 2 * reach()), outputs(samples_.size());
  padded << ArrayXd::Zero(reach()), samples_, ArrayXd::Zero(reach());
  for (Index k = reach() - 1, mirror = padded.size() - reach(); k >= 0; --k, ++mirror)
    padded[k] = -error(&padded[k], -1), padded[mirror] = -error(&padded[mirror], 1);
  sample_kernels().filter(taps.data(), taps.size(), &padded[first], outputs.size(), outputs.data());
  return outputs;
}

ArrayXd Predictor::errors(Index way) const {
  ArrayXd found = way > 0 ? filtered(taps_.reverse(), 0) : filtered(taps_, reach());
  found -= static_cast<double>(way) * drift_;
  return found;
}

ArrayXd Predictor::surprises() const {
  const Taps half = overlaps_.row(reach()).head(taps_.size()) / overlaps_(reach(), 0);
  Taps taps(2 * reach() + 1);
  taps << half.reverse(), half.tail(reach());
  return filtered(taps, 0);
}

// Least squares on the errors of prediction. The normal matrix is factored as L D L' within its
// band: a column of `factor` holds 1 / D, and then a row of L from the diagonal outwards.
double Predictor::interpolate(const std::vector<Unknown>& unknowns) {
  const Index count = size_of(unknowns), last = samples_.size() - 1;
  if (count == 0) return 0;
  const ArrayXd surprise = surprises();
  Eigen::ArrayXXd factor(taps_.size(), count);
  ArrayXd change(count);
  Taps scaled(taps_.size());
  Buffer<Index> widths(count);
  for (Index i = 0, first = 0; i < count; ++i) {
    const Index place = unknowns[i].place;
    const auto entry = [&](Index other) {
      return overlaps_(std::min({other, last - place, reach()}), place - other);
    };
    while (place - unknowns[first].place > reach()) ++first;
    const double pull = variance_ * unknowns[i].precision;
    double pivot = entry(place) + pull;
    double sum =
        pull * (unknowns[i].value - samples_[place]) - overlaps_(reach(), 0) * surprise[place];
    for (Index lag = widths[i] = i - first; lag > 0; --lag) {
      scaled[lag] = entry(unknowns[i - lag].place);
      for (Index far = lag + 1; far <= widths[i]; ++far)
        scaled[lag] -= scaled[far] * factor(far - lag, i - lag);
      factor(lag, i) = scaled[lag] * factor(0, i - lag);
      pivot -= scaled[lag] * factor(lag, i), sum -= factor(lag, i) * change[i - lag];
    }
    factor(0, i) = pivot > 1e-9 ? 1 / pivot : 0, change[i] = sum;
  }
  change *= factor.row(0).transpose();
  for (Index i = count - 1; i >= 0; --i) {
    for (Index lag = 1; lag <= widths[i]; ++lag) change[i - lag] -= factor(lag, i) * change[i];
    samples_[unknowns[i].place] += change[i];
  }
  return change.abs().maxCoeff();
}

}  // namespace cgsws
