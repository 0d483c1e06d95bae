#include "smooth/cycle.hpp"

#include "smooth/period.hpp"

namespace cgsws::smooth {
namespace {

using Waves = Eigen::ArrayX2d;
using SizeBasis = Eigen::Matrix<double, Cycle::kChanges, Cycle::kSizeTerms>;

// A column of coefficients for each of Legendre's polynomials from the first degree up.
const SizeBasis& legendre() {
  static const SizeBasis basis = [] {
    Eigen::Matrix<double, Cycle::kChanges, Cycle::kChanges> all;
    all.setIdentity();
    for (int j = 2; j < all.cols(); ++j) {
      all.col(j) = -(j - 1.0) / j * all.col(j - 2);
      all.col(j).tail<Cycle::kSizeTerms>() +=
          (2 * j - 1.0) / j * all.col(j - 1).head<Cycle::kSizeTerms>();
    }
    return SizeBasis(all.rightCols<Cycle::kSizeTerms>());
  }();
  return basis;
}

// The change of the size, or a derivative of it by the place. Past the ends only its straight term
// goes on, its wiggles fade as quickly as they came, and a size that dies away does not come back.
Estimate change_at(const Cycle& cycle, const Values& places, int derivative) {
  constexpr Index kCurved = Cycle::kSizeTerms - 1;
  Eigen::Matrix<double, Cycle::kChanges, kCurved> basis = legendre().rightCols<kCurved>();
  for (int d = 0; d < derivative; ++d)
    for (Index i = 0; i < basis.rows(); ++i)
      basis.row(i) =
          static_cast<double>((i + 1) % basis.rows()) * basis.row((i + 1) % basis.rows());
  const Eigen::VectorXd doubts = cycle.covariance.diagonal().head<Cycle::kSizeTerms>();
  Phasors squares = Phasors::Zero(2 * basis.rows() - 1);
  for (Index i = 0; i < basis.rows(); ++i)
    squares.segment<Cycle::kChanges>(i) +=
        (basis * doubts.tail<kCurved>().cwiseProduct(basis.row(i).transpose())).array();
  Waves inside = Waves::Zero(places.size(), 2);
  inside.col(0) = places.max(-1.0).min(1.0);
  const Values curved = polynomial_at(
      (basis * cycle.coefficients.segment<kCurved>(1).matrix()).cast<Complex>(), inside);
  const double slope = cycle.coefficients[0];
  if (derivative > 0) {
    const Values counts = (places == inside.col(0)).cast<double>();
    return {(2 - derivative) * slope + counts * curved,
            (2 - derivative) * doubts[0] + counts * polynomial_at(squares, inside)};
  }
  constexpr double kWiggle = 0.1;  // the time in which a quartic changes by its size at an end
  const auto terms = cycle.coefficients.head<Cycle::kSizeTerms>();
  const Values faded = (terms[3] + (terms[2] + terms[4]) * inside.col(0)) *
                       (1 - 1 / (1 + ((places - inside.col(0)) / kWiggle).square()));
  const Values change = slope * places + curved - faded;
  return {((1 + change) * (1 + slope * inside.col(0) + curved) < 0).select(-1, change),
          doubts[0] * places.square() + polynomial_at(squares, inside) + faded.square()};
}

// What each of the shape's coefficients multiplies its harmonic's wave by, in this derivative.
Phasors factors_of(const Cycle& cycle, int derivative) {
  return Phasors::NullaryExpr(cycle.orders.size(), [&](Index j) {
    const Complex pace(0, kTurn * cycle.orders[j] / cycle.period());
    return std::pow(pace, derivative) * (j % 2 == 0 ? Complex(1) : Complex(0, -1));
  });
}

Values shape_at(const Cycle& cycle, const Waves& waves, int derivative) {
  const Phasors terms =
      factors_of(cycle, derivative) * cycle.coefficients.tail(cycle.orders.size());
  Phasors sums = Phasors::Zero(std::lround(cycle.orders.maxCoeff()) + 1);
  for (Index j = 0; j < terms.size(); ++j) sums[std::lround(cycle.orders[j])] += terms[j];
  return polynomial_at(sums, waves);
}

// It repeats too, with the sums and differences of the shape's frequencies. The covariances keep it
// small at the phases that were seen, and wide at the others. The shape's mean at the samples
// is left out, since the trend makes up for it.
Values variance_at(const Cycle& cycle, const Waves& waves, int derivative) {
  const Phasors factors = factors_of(cycle, derivative);
  const auto orders = cycle.orders.cast<Index>().eval();
  Phasors sums = Phasors::Zero(2 * orders.maxCoeff() + 1);
  const auto covariance = cycle.covariance.bottomRightCorner(orders.size(), orders.size());
  const Values with_mean = covariance * cycle.means * (derivative == 0 ? 1 : 0);
  for (Index j = 0; j < orders.size(); ++j) {
    sums[0] += with_mean[j] * cycle.means[j], sums[orders[j]] -= 2 * with_mean[j] * factors[j];
    for (Index k = 0; k <= j; ++k) {
      const Complex own = (j == k ? 0.5 : 1) * covariance(j, k) * factors[j];
      sums[orders[j] + orders[k]] += own * factors[k];
      sums[orders[j] - orders[k]] += own * std::conj(factors[k]);
    }
  }
  return polynomial_at(sums, waves).max(0.0);
}

}  // namespace

Cycle::Batch Cycle::write_regressors(const Batch& times,
                                     Eigen::Ref<Eigen::ArrayXXd> columns) const {
  const Batch turns = (times - middle) / period(), u = (times - middle) / half_span;
  Eigen::Array<double, kBatch, 2> first;
  curve_kernels().waves(turns.data(), kBatch, first.data());
  Eigen::Array<double, kBatch, kChanges> legendres;  // by Bonnet's recurrence
  legendres.col(0).setOnes(), legendres.col(1) = u;
  for (int j = 2; j < kChanges; ++j)
    legendres.col(j) =
        (2 - 1.0 / j) * u * legendres.col(j - 1) - (1 - 1.0 / j) * legendres.col(j - 2);
  Batch scale = Batch::Ones(), cosine = scale, sine = Batch::Zero(), shape = sine, slope = sine;
  for (Index j = 0; j < kSizeTerms; ++j) scale += coefficients[j] * legendres.col(j + 1);
  int order = 0;
  for (Index j = kChanges; j < size(); j += 2) {
    for (; order < orders[j - kChanges]; ++order) {
      const Batch next = cosine * first.col(0) - sine * first.col(1);
      sine = sine * first.col(0) + cosine * first.col(1), cosine = next;
    }
    shape += coefficients[j] * cosine + coefficients[j + 1] * sine;
    slope += (order * coefficients[j + 1]) * cosine - (order * coefficients[j]) * sine;
    columns.row(j) = scale * cosine, columns.row(j + 1) = scale * sine;
  }
  for (Index j = 0; j < kSizeTerms; ++j) columns.row(j) = shape * legendres.col(j + 1);
  slope *= (is_exact ? 0 : kTurn) * scale * turns;
  columns.row(kSizeTerms) = slope;
  return shape * (scale - 1) + slope * coefficients[kSizeTerms];
}

Estimate Cycle::steady_at(const Values& times, int derivative, bool with_variance) const {
  const Waves waves = waves_at((times - middle) / period());
  const double of_slip = covariance(kSizeTerms, kSizeTerms);
  const Values shape = shape_at(*this, waves, derivative);
  Estimate estimate{shape, with_variance ? variance_at(*this, waves, derivative) : shape};
  if (with_variance && of_slip > 0)
    estimate.variance +=
        of_slip * (shape_at(*this, waves, derivative + 1) * (times - middle)).square();
  // By Leibniz's rule, over the derivatives of the size.
  for (int d = 0; d <= derivative && covariance.diagonal().head<kSizeTerms>().any(); ++d) {
    const double factor = (d == 1 ? derivative : 1) / std::pow(half_span, d);
    const Values other = factor * (d == 0 ? shape : shape_at(*this, waves, derivative - d));
    const Estimate change = change_at(*this, (times - middle) / half_span, d);
    estimate.mean += change.mean * other;
    if (d == 0) estimate.variance *= (1 + change.mean).square();
    estimate.variance += other.square() * change.variance.max(0.0);
  }
  return estimate;
}

// The samples are pooled on an even grid, which is fine enough for the harmonics and not sparse.
void Cycle::follow_drift(Series& rest, double sigma) {
  constexpr double kFewestCycles = 8, kMostSwings = 64;
  const auto count = static_cast<double>(rest.size());
  drift_step = std::floor(std::max({1.0, half_span / count, period() / (4 * kMostHarmonics)}));
  if (2 * half_span < kFewestCycles * period()) return;
  const auto cells = ((rest.times - rest.times[0]) / drift_step).round().cast<Index>().eval();
  Values values = Values::Zero(cells.maxCoeff() + 1), weights = values;
  for (Index k = 0; k < rest.size(); ++k)
    values[cells[k]] += rest.precisions[k] * rest.values[k],
        weights[cells[k]] += rest.precisions[k];
  values /= weights;
  const double span = std::max(4 * period(), 2 * half_span / kMostSwings) / drift_step;
  const Eigen::ArrayXf precisions = (weights / weights.maxCoeff()).cast<float>();
  const double noise = sigma * sigma / weights.maxCoeff();
  drift =
      subtract({drift_step / period(), span, kMostHarmonics, HUGE_VAL, noise}, values, precisions);
  rest.values -= drift_at(rest.times, 0).mean;
}

Estimate Cycle::drift_at(const Values& times, int derivative) const {
  const Estimate own = drift.at((times - middle + half_span) / drift_step, derivative);
  const double factor = std::pow(drift_step, -derivative);
  return {factor * own.mean, factor * factor * own.variance};
}

}  // namespace cgsws::smooth
