// A harmonic's complex amplitude, from noisy measurements of it in even cells. It is smoothed by a
// weighted cubic spline; a drift fades to zero where nothing is measured. The spline's evidence
// chooses its bandwidth, and says whether the harmonic is there at all. Busy cells count for
// little.
#pragma once

#include "base/constants.hpp"
#include "kernels/curves.hpp"
#include "smooth/series.hpp"

namespace cgsws::smooth {

using Complex = std::complex<double>;
using Phasors = Eigen::ArrayXcd;

constexpr double kTiny = 1e-150;  // keeps a divisor from zero

// The cosines and the sines of so many turns.
inline Eigen::ArrayX2d waves_at(const Values& turns) {
  Eigen::ArrayX2d waves(turns.size(), 2);
  curve_kernels().waves(turns.data(), turns.size(), waves.data());
  return waves;
}

// The real part of the polynomial with these coefficients, at points that are laid out likewise.
inline Values polynomial_at(const Phasors& coefficients, const Eigen::ArrayX2d& points) {
  Values values(points.rows());
  curve_kernels().polynomial(reinterpret_cast<const double*>(coefficients.data()),
                             coefficients.size(), points.data(), points.rows(), values.data());
  return values;
}

struct Envelope {
  Phasors values;  // in each cell; empty if the harmonic is absent
  Values doubts;   // the share of `power` that is each one's variance
  double power = 0;
  double kept = 1;        // the share of its size that is expected in the next cell
  double steadiness = 0;  // its mean size over its root mean square
  double evidence = 0;    // the logarithm of the odds that it is there
  double freedom = 0;
  bool is_on_trial = false;

  [[nodiscard]] bool empty() const { return values.size() == 0; }
};

// `coverage` is each cell's sum of weights, and `usual` the widest bandwidth that a moderate tone
// gets, in radians per cell. `noise` is a drift's, and zero for hum. On `trial`, a harmonic is also
// kept if it explains most of what was measured. Until the others are gone, they leak into its few
// cells, and hide the evidence.
Envelope smooth_envelope(const Phasors& measured, const Values& coverage, double usual,
                         double noise, bool trial);

// The mean under a triangle of this half-width, by these weights. Zero where it holds none.
Values local_mean(const Values& values, const Values& weights, double half);

}  // namespace cgsws::smooth
