#include "members/wavelet/mixture.hpp"

#include <limits>

namespace cgsws {
namespace {

constexpr double kSmallestScale = 0.01;  // a narrower slab cannot be told from the spike
constexpr double kTolerance = 1e-4;      // on the log likelihood
constexpr int kFewestIterations = 4;     // before it is worth watching
constexpr double kClearlySignal = 6;     // a squared norm that 5% of complex noise exceeds

// Sums over the points, each weighted by its chance of being signal.
struct Membership {
  double total = 0, members = 0, log_likelihood = 0;
  Matrix scatter = Matrix::Zero();

  void add(const Vector& x, double weight, double chance) {
    total += weight;
    members += weight * chance;
    scatter += weight * chance * x * x.transpose();
  }
};

Slab maximise(const Membership& sums, int dims) {
  constexpr double kTiny = 1e-6;  // of a coefficient: keeps epsilon off 0 and 1
  const Eigensystem e = eigensystem(sums.scatter / (sums.members + kTiny), dims);
  const Vector scales = (e.values.array() - 1).max(kSmallestScale);
  return {(sums.members + kTiny) / (sums.total + 2 * kTiny),
          e.vectors * scales.asDiagonal() * e.vectors.transpose()};
}

Membership expect(const Points& points, const Slab& slab, bool with_likelihood) {
  const Eigensystem e = eigensystem(slab.scale, points.dims);
  const Eigen::Array2d variance = e.values.array() + 1;
  const double determinant = points.dims == 2 ? variance.prod() : variance[0];
  const double log_slab = std::log(slab.epsilon) - std::log(determinant) / 2;
  const double log_spike = std::log1p(-slab.epsilon);
  Membership sums;
  for (Index k = 0; k < points.count; ++k) {
    const Vector x = points.at(k);
    const double in =
        log_slab - ((e.vectors.transpose() * x).array().square() / variance).sum() / 2;
    const double out = log_spike - x.squaredNorm() / 2;
    const double ratio = std::exp(-static_cast<float>(std::min(std::abs(in - out), 80.0)));
    sums.add(x, points.weight[k], (in > out ? 1 : ratio) / (1 + ratio));
    if (!with_likelihood) continue;
    sums.log_likelihood += points.weight[k] * (std::max(in, out) + std::log(1 + ratio));
  }
  return sums;
}

// Starts from the coefficients that noise seldom reaches: EM leaves a dense start very slowly.
Membership first_guess(const Points& points) {
  const double total = Eigen::Map<const Eigen::ArrayXf>(points.weight, points.count).sum();
  const double cut = std::max(kClearlySignal, 2 * std::log(total));
  Membership sums;
  for (Index k = 0; k < points.count; ++k) {
    const Vector x = points.at(k);
    sums.add(x, points.weight[k], x.squaredNorm() > cut ? 1 : 0);
  }
  // Half a member on each axis and one other, so that no level starts empty or full.
  for (int i = 0; i < points.dims; ++i) sums.add(std::sqrt(cut) * Vector::Unit(i), 1, 0.5);
  return sums;
}

}  // namespace

Slab fit_mixture(const Points& points, int iterations) {
  Slab slab = maximise(first_guess(points), points.dims);
  double previous = -std::numeric_limits<double>::infinity();
  for (int iteration = 0; iteration < iterations; ++iteration) {
    const Membership sums = expect(points, slab, iteration >= kFewestIterations);
    slab = maximise(sums, points.dims);
    if (iteration < kFewestIterations) continue;
    if (sums.log_likelihood - previous < kTolerance) break;
    previous = sums.log_likelihood;
  }
  return slab;
}

}  // namespace cgsws
