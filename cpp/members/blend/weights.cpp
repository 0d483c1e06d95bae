#include "members/blend/weights.hpp"

#include "base/tuning.hpp"

namespace cgsws {
namespace {

// A member's gain is discounted by so many standard errors. In an empty band, a lucky
// member would only add roughness.
constexpr double kCaution = 0.6;
constexpr double kCautionWhereEmpty = 3;

// Spreads the weight over members that fare alike, which gains 0.5%. The trial understates a
// member, which learns better without the extra noise; the second number makes up for that.
constexpr double kRidge = 0.1;
constexpr double kBenefitOfDoubt = 0.12;

// A member must lower the squared error by this much, and by this share of it for each sample that
// it has to process: 5% at 65,536.
constexpr double kLeastGain = 4;
constexpr double kPricePerSample = 7e-7;

using Eigen::MatrixXd;
using Eigen::VectorXd;

struct Solution {
  VectorXd weights;
  double gain;
};

// Maximises 2 w'benefit - w'gram w over the simplex, by moving weight between the two members that
// differ most in their slopes. The first member is the wavelets, who change nothing.
class BandProblem {
 public:
  explicit BandProblem(const NormalEquations& band) {
    const Index count = band.agreement.size();
    const double caution = band.activity < tuning::kLeastActivity ? kCautionWhereEmpty : kCaution;
    const auto sizes = band.gram.diagonal();
    gram_.setZero(count + 1, count + 1);
    gram_.bottomRightCorner(count, count) = band.gram;
    gram_.diagonal() *= 1 + kRidge;
    benefit_.setZero(count + 1);
    benefit_.tail(count) = band.agreement - caution / tuning::kTrialNoise * sizes.cwiseSqrt() +
                           kBenefitOfDoubt * sizes;
  }

  [[nodiscard]] Solution solve(const Eigen::ArrayX<bool>& allowed) const {
    constexpr int kMostMoves = 200;
    constexpr double kTolerance = 0.1;
    VectorXd weights = VectorXd::Unit(benefit_.size(), 0), slopes = benefit_;
    for (int move = 0; move < kMostMoves; ++move) {
      Index to = 0, from = 0;
      const double rise = allowed.select(slopes, -HUGE_VAL).maxCoeff(&to) -
                          (weights.array() > 0).select(slopes, HUGE_VAL).minCoeff(&from);
      if (!(rise > kTolerance)) break;
      const double curvature = gram_(to, to) + gram_(from, from) - 2 * gram_(to, from);
      const double step = rise < curvature * weights[from] ? rise / curvature : weights[from];
      weights[to] += step;
      weights[from] -= step;
      slopes -= step * (gram_.col(to) - gram_.col(from));
    }
    return {weights, weights.dot(benefit_ + slopes)};
  }

 private:
  MatrixXd gram_;
  VectorXd benefit_;
};

}  // namespace

// A member costs time, so it stays only if the blend is clearly worse without it.
Eigen::MatrixXd choose_weights(const std::array<NormalEquations, kBands>& bands,
                               const VectorXd& samples) {
  const Index count = samples.size();
  const std::vector<BandProblem> problems(bands.begin(), bands.end());
  double activity = 0;
  for (const NormalEquations& band : bands) activity += band.activity;
  Eigen::ArrayX<bool> allowed = Eigen::ArrayX<bool>::Constant(count + 1, true);
  MatrixXd weights(count + 1, kBands);
  for (;;) {
    Eigen::Array<double, kBands, 1> gains;
    for (int b = 0; b < kBands; ++b) {
      const Solution best = problems[b].solve(allowed);
      weights.col(b) = best.weights, gains[b] = best.gain;
    }
    allowed.tail(count) = weights.bottomRows(count).rowwise().sum().array() > 0;
    VectorXd worth = VectorXd::Zero(count + 1);
    for (Index m = 1; m <= count; ++m) {
      if (!std::exchange(allowed[m], false)) continue;
      worth[m] = -kLeastGain - kPricePerSample * activity * samples[m - 1];
      for (int b = 0; b < kBands && worth[m] < 0; ++b) {
        if (weights(m, b) > 0) worth[m] += gains[b] - problems[b].solve(allowed).gain;
      }
      allowed[m] = true;
    }
    Index weakest = 0;
    if (!(worth.minCoeff(&weakest) < 0)) return weights.bottomRows(count);
    allowed[weakest] = false;
  }
}

}  // namespace cgsws
