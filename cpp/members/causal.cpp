#include "members/causal.hpp"

#include <Eigen/Core>
#include <cmath>

#include "base/constants.hpp"

namespace cgsws {
namespace {

// The predictors, each twice as long as the last: means and straight lines through the latest
// samples, which forget a jump once it is past, and autoregressions, for tones.
constexpr int kMeans = 9, kLines = kMeans - 3, kOrders = 4;
constexpr int kPredictors = kMeans + kLines + kOrders;
constexpr Index kLongestMean = 1 << (kMeans - 1), kHighestOrder = 64;

// The variances of a predictor's normal errors. One more component is Cauchy, with this squared
// scale, so that a huge step is kept whole.
constexpr double kVariances[] = {1, 1.5, 3, 10}, kCauchySquare = 50;
constexpr int kSizes = std::size(kVariances) + 1;

// The first size stands for all up to the second, so its predictor is not quite exact.
constexpr double kLeastDoubt = 0.05;

// The chances, at each sample, of a change to any component, and to another size of error.
constexpr double kSwitch = 1e-3, kResize = 3e-3;

// The weights settle within so many samples.
constexpr Index kWarmUp = 192;

using Stages = Eigen::Array<double, kHighestOrder, 1>;
using Orders = Eigen::Array<double, kHighestOrder + 1, 1>;
using Errors = Eigen::Array<double, kPredictors, 1>;

// Burg's lattice, with sums that fade (Griffiths, 1977).
class AdaptiveLattice {
 public:
  // Returns the sample's error of prediction at each order from zero up.
  const Orders& add(double step) {
    constexpr double kKept = 1 - 1.0 / 400, kLeak = 0.995, kDamping = 4;
    const Stages reflections = products_ / (energies_ + kDamping),
                 earlier = backward_.head<kHighestOrder>();
    backward_[0] = forward_[0] = kLeak * forward_[0] + step;  // the sample, less a slow mean
    for (Index m = 0; m < kHighestOrder; ++m)
      forward_[m + 1] = forward_[m] - reflections[m] * earlier[m];
    const auto own = forward_.head<kHighestOrder>();
    backward_.tail<kHighestOrder>() = earlier - reflections * own;
    products_ = kKept * products_ + 2 * own * earlier;
    energies_ = kKept * energies_ + own.square() + earlier.square();
    return forward_;
  }

 private:
  Stages products_ = Stages::Zero(), energies_ = Stages::Zero();
  Orders forward_ = Orders::Zero(), backward_ = Orders::Zero();
};

// The errors of the means and lines at sample k. The first sample stands in for any before it.
void measure_local_fits(Span<const double> y, Index k, double* errors) {
  double sum = 0, moment = 0;
  for (Index lag = 1; lag <= kLongestMean; ++lag) {
    const double gap = y[k] - y[std::max<Index>(k - lag, 0)], count = static_cast<double>(lag);
    sum += gap;
    moment += count * gap;
    if ((lag & (lag - 1)) != 0) continue;
    *errors++ = sum / count;
    if (lag <= 2 || lag == kLongestMean) continue;
    *errors++ = ((4 * count + 2) * sum - 6 * moment) / (count * (count - 1));
  }
}

class Mixture {
 public:
  // Weighs the components by a sample's errors.
  CausalNoise add(const Errors& errors) {
    constexpr double kNegligible = -600;
    const Errors resized = kResize * weights_.rowwise().mean() + kSwitch / (kPredictors * kSizes);
    weights_ = ((1 - kSwitch - kResize) * weights_).colwise() + resized;
    const Errors squares = errors.square(), spread = (kCauchySquare + squares).inverse();
    weights_.col(kSizes - 1) *= std::sqrt(2 * kCauchySquare / kPi) * spread;
    const Errors pull = 2 * errors * spread;
    double noise = (weights_.col(kSizes - 1) * pull).sum();
    double bend = 2 * (weights_.col(kSizes - 1) * (pull.square() - spread)).sum();
    for (int s = 0; s < kSizes - 1; ++s) {
      const double variance = kVariances[s];
      weights_.col(s) *= (squares * (-0.5 / variance)).max(kNegligible).exp() / std::sqrt(variance);
      noise += (weights_.col(s) * errors).sum() / variance;
      bend += (weights_.col(s) * (squares / variance - 1)).sum() / variance;
    }
    bend += kLeastDoubt * weights_.col(0).sum();
    const double total = weights_.sum();
    weights_ /= total;
    noise /= total;
    return {noise, std::max(1 + bend / total - noise * noise, 0.0)};
  }

 private:
  using Weights = Eigen::Array<double, kPredictors, kSizes>;

  Weights weights_ = Weights::Constant(1.0 / (kPredictors * kSizes));
};

}  // namespace

std::vector<CausalNoise> causal_noise(Span<const double> y, Index first) {
  std::vector<CausalNoise> noises(y.size() - first);
  AdaptiveLattice lattice;
  Mixture mixture;
  for (Index k = 0; k < y.size(); ++k) {
    const auto& by_order = lattice.add(k > 0 ? y[k] - y[k - 1] : 0);
    if (k < first - kWarmUp) continue;
    Errors errors;
    measure_local_fits(y, k, errors.data());
    for (int i = 0; i < kOrders; ++i) errors[kPredictors - 1 - i] = by_order[kHighestOrder >> i];
    const CausalNoise noise = mixture.add(errors);
    if (k >= first) noises[k - first] = noise;
  }
  return noises;
}

}  // namespace cgsws
