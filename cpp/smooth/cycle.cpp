#include "smooth/cycle.hpp"

#include "smooth/period.hpp"

namespace cgsws::smooth {
namespace {

// Legendre's polynomials from the first degree up, or their derivatives of this order. Past the
// ends only the straight one goes on.
Cycle::SizeTerms legendre(double place, int derivative) {
  const double u = std::clamp(place, -1.0, 1.0);
  Eigen::Array<double, Cycle::kChanges, 1> terms, lower;
  for (int d = 0; d <= derivative; ++d, lower = terms) {
    terms.head<2>() << (d == 0 ? 1 : 0), (d == 0 ? u : 2 - d);
    for (int j = 2; j < terms.size(); ++j)
      terms[j] = d > 0 ? terms[j - 2] + (2 * j - 1) * lower[j - 1]
                       : ((2 * j - 1) * u * terms[j - 1] - (j - 1) * terms[j - 2]) * (1.0 / j);
  }
  if (derivative == 0) terms[1] = place;
  if (derivative > 0 && u != place) terms.tail<Cycle::kSizeTerms - 1>().setZero();
  return terms.tail<Cycle::kSizeTerms>();
}

// The real part of the polynomial with these coefficients, by Horner's rule.
Values polynomial_at(const Phasors& coefficients, const Phasors& waves) {
  constexpr Index kCached = 512;
  Phasors sum = Phasors::Zero(waves.size());
  for (Index first = 0; first < waves.size(); first += kCached) {
    auto part = sum.segment(first, std::min(kCached, waves.size() - first));
    for (const Complex& coefficient : coefficients.reverse().eval())
      part = part * waves.segment(first, part.size()) + coefficient;
  }
  return sum.real();
}

// What each of the shape's coefficients multiplies its harmonic's wave by, in this derivative.
Phasors factors_of(const Cycle& cycle, int derivative) {
  return Phasors::NullaryExpr(cycle.orders.size(), [&](Index j) {
    const Complex pace(0, kTurn * cycle.orders[j] / cycle.period());
    return std::pow(pace, derivative) * (j % 2 == 0 ? Complex(1) : Complex(0, -1));
  });
}

Values shape_at(const Cycle& cycle, const Phasors& waves, int derivative) {
  const Phasors terms =
      factors_of(cycle, derivative) * cycle.coefficients.tail(cycle.orders.size());
  Phasors sums = Phasors::Zero(std::lround(cycle.orders.maxCoeff()) + 1);
  for (Index j = 0; j < terms.size(); ++j) sums[std::lround(cycle.orders[j])] += terms[j];
  return polynomial_at(sums, waves);
}

// It repeats too, with the sums and differences of the shape's frequencies. The covariances keep it
// small at the phases that were seen, and wide at the others. The shape's mean at the samples
// is left out, since the trend makes up for it.
Values variance_at(const Cycle& cycle, const Phasors& waves, int derivative) {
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

double Cycle::write_regressors(double time, double* row) const {
  const double pace = kTurn / period(), phase = pace * (time - middle);
  const double first_cosine = std::cos(phase), first_sine = std::sin(phase);
  const SizeTerms terms = legendre((time - middle) / half_span, 0);
  const double scale = 1 + (terms * coefficients.head<kSizeTerms>()).sum();
  double cosine = 1, sine = 0, shape = 0, slope = 0;
  int order = 0;
  for (Index j = kChanges; j < size(); j += 2) {
    for (; order < orders[j - kChanges]; ++order)
      cosine = cosine * first_cosine -
               std::exchange(sine, sine * first_cosine + cosine * first_sine) * first_sine;
    shape += coefficients[j] * cosine + coefficients[j + 1] * sine;
    slope += order * (coefficients[j + 1] * cosine - coefficients[j] * sine);
    row[j] = scale * cosine, row[j + 1] = scale * sine;
  }
  SizeTerms::Map(row) = shape * terms;
  row[kSizeTerms] = is_exact ? 0 : scale * slope * phase;
  return shape * (scale - 1) + row[kSizeTerms] * coefficients[kSizeTerms];
}

Estimate Cycle::steady_at(const Values& times, int derivative, bool with_variance) const {
  const Phasors waves = phasors_at((times - middle) / period());
  const SizeTerms changes = coefficients.head<kSizeTerms>(),
                  doubts = covariance.diagonal().head<kSizeTerms>();
  const double of_slip = covariance(kSizeTerms, kSizeTerms);
  const Values shape = shape_at(*this, waves, derivative);
  Estimate estimate{shape, with_variance ? variance_at(*this, waves, derivative) : shape};
  if (with_variance && of_slip > 0)
    estimate.variance +=
        of_slip * (shape_at(*this, waves, derivative + 1) * (times - middle)).square();
  // By Leibniz's rule, over the derivatives of the size.
  for (int d = 0; d <= derivative && doubts.any(); ++d) {
    const double factor = (d == 1 ? derivative : 1) / std::pow(half_span, d);
    const Values other = d == 0 ? shape : shape_at(*this, waves, derivative - d);
    for (Index k = 0; k < times.size(); ++k) {
      const double place = (times[k] - middle) / half_span;
      const SizeTerms terms = factor * legendre(place, d);
      double change = (terms * changes).sum();
      if (d == 0 && std::abs(place) > 1) {  // a size that dies away does not come back
        const double at_end = 1 + (legendre(std::copysign(1.0, place), 0) * changes).sum();
        if ((1 + change) * at_end < 0) change = -1;
      }
      estimate.mean[k] += change * other[k];
      if (d == 0) estimate.variance[k] *= (1 + change) * (1 + change);
      estimate.variance[k] += other[k] * other[k] * (terms.square() * doubts).sum();
    }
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
