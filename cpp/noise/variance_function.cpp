#include "noise/variance_function.hpp"

#include <algorithm>
#include <cmath>

namespace cgsws::noise {
namespace {

constexpr double kLeastRoot = 1e-12;  // of the quadratic term, by which the transforms divide
constexpr Index kSlices = 16;
constexpr double kPowerOfCount = 0.7;
using Slices = Eigen::Array<double, kSlices, 1>;

// Cells of about one height. A few may span most of the range, and so count for more than their
// number.
struct ByHeight {
  ByHeight(const Eigen::ArrayXd& cell_heights, const Eigen::ArrayXd& cell_variances) {
    const double lowest = cell_heights.minCoeff(),
                 range = cell_heights.maxCoeff() - lowest + 1e-300;
    for (Index k = 0; k < cell_heights.size(); ++k) {
      const auto slice = std::lround(std::sqrt((cell_heights[k] - lowest) / range) * (kSlices - 1));
      weights[slice] += 1, heights[slice] += cell_heights[k], variances[slice] += cell_variances[k];
    }
    heights = (weights > 0).select(heights / weights, lowest);
    variances = (weights > 0).select(variances / weights, 1);
    weights = weights.pow(kPowerOfCount);
  }

  // A gamma regression, by multiplicative updates. They keep a term positive, or zero. Returns the
  // deviance.
  double refine(VarianceFunction& function) const {
    constexpr int kRounds = 60;
    const Slices x = (heights - function.origin).abs();
    Slices fitted;
    for (int round = 0; round < kRounds; ++round) {
      fitted = function.constant + x * (function.linear + x * function.quadratic) + 1e-300;
      const Slices shares = weights / fitted, ratios = variances / fitted;
      const auto factor = [&](const auto& term) { return (term * ratios).sum() / term.sum(); };
      function.constant *= factor(shares);
      function.linear *= factor(shares * x);
      function.quadratic *= factor(shares * x.square());
    }
    return (weights * (variances / fitted + fitted.log())).sum();
  }

  Slices weights = Slices::Zero(), heights = Slices::Zero(), variances = Slices::Zero();
};

}  // namespace

VarianceFunction VarianceFunction::fit(const Eigen::ArrayXd& heights,
                                       const Eigen::ArrayXd& variances,
                                       std::optional<double> zero) {
  const ByHeight slices(heights, variances);
  const double quietest = (slices.weights > 0).select(slices.variances, HUGE_VAL).minCoeff(),
               loudest = variances.maxCoeff();
  const double least = heights.minCoeff(), most = heights.maxCoeff(), margin = std::sqrt(quietest);
  VarianceFunction best;
  double lowest = HUGE_VAL;
  for (const double origin : {least - margin, most + margin}) {
    const double from = zero.value_or(origin);
    const double reach = std::max(std::abs(most - from), std::abs(least - from));
    VarianceFunction function{from, zero ? 0 : quietest / 2, loudest / reach / 2,
                              loudest / reach / reach / 2};
    const double deviance = slices.refine(function);
    if (deviance < lowest) best = function, lowest = deviance;
  }
  // A curve that strays to the origin must not be taken for exact.
  if (!zero) best.constant = std::max(best.constant, quietest / 8);
  return best;
}

double VarianceFunction::variance(double height) const {
  const double x = std::abs(height - origin);
  return constant + x * (linear + x * quadratic);
}

void VarianceFunction::stabilise(Span<double> heights) const {
  const double least = std::sqrt(constant), root = std::max(std::sqrt(quadratic), kLeastRoot);
  const double factor = 2 * root / (linear + 2 * root * least);
  for (double& y : heights) {
    const double x = std::abs(y - origin), growth = x * (linear + x * root * root);
    const double rise = root * x + growth / (std::sqrt(constant + growth) + least);
    y = std::copysign(std::log1p(factor * rise) / root, y - origin);
  }
}

void VarianceFunction::restore(Span<double> values, Span<const double> noise_variance) const {
  const double least = std::sqrt(constant), root = std::max(std::sqrt(quadratic), kLeastRoot);
  for (Index k = 0; k < values.size(); ++k) {
    const double t = std::abs(values[k]), grown = std::expm1(std::min(root * t, 300.0));
    const double half = grown / (2 * root);
    double x = half / (grown + 1) * (least * (grown + 2) + linear * half);
    // The bias is a quarter of the variance's slope, which changes its sign at the origin.
    x += noise_variance[k] * (linear * std::min(t, 1.0) + 2 * quadratic * x) / 4;
    values[k] = origin + std::copysign(x, values[k]);
  }
}

void VarianceFunction::save(Archive archive) const {
  archive.put_number("origin", origin);
  archive.put("terms", std::vector{constant, linear, quadratic});
}

VarianceFunction VarianceFunction::load(const Archive& archive) {
  const std::vector<double>& terms = archive.get("terms", 3, 0, 1e200);
  archive.require(terms[0] > 0, "terms", "has no constant");
  return {archive.number("origin", -1e100, 1e100), terms[0], terms[1], terms[2]};
}

}  // namespace cgsws::noise
