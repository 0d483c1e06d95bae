// The loops that fit seasons, and that evaluate a fitted curve at many times.
#pragma once

#include "kernels/fft_plan.hpp"
#include "kernels/kalman.hpp"

namespace cgsws {

constexpr Index kDoubleLanes = 8;  // of the widest vector

using Cubic = double[kStates];  // its coefficients, from the constant up

// One derivative of a path between two knots. smooth/path.cpp derives it.
struct Bridge {
  double time, per_width;  // of the left knot, and the inverse of the distance to the right one
  double is_inner;         // one, or zero past an end
  double level, rise, lowest, highest, spread, drift;
  double jump;  // the squared rise if it may be a jump, and otherwise zero
  double variance[2], wander[2];
  Cubic top, response, swing[2], sds[2];
};

struct CurveKernels {
  void (*bridge)(const Bridge&, const double* times, Index count, double* means, double* variances);
  // Writes the cosines of so many turns, and then their sines.
  void (*waves)(const double* turns, Index count, double* waves);
  // The real part of a polynomial, whose coefficients' parts alternate, at points that are laid out
  // as waves are.
  void (*polynomial)(const double* coefficients, Index terms, const double* points, Index count,
                     double* values);
  // Takes `width` series through the first model's filter, a row for each node. Each value becomes
  // its standardised innovation. `states` has kStates such rows.
  void (*innovate)(const Node*, const FilterStep*, Index count, Index width, double* states,
                   double* rows);
  // Adds the rows' outer products to the lower triangle of a C-ordered matrix. Here and below,
  // `width` is a multiple of kDoubleLanes.
  void (*add_products)(const double* rows, Index count, Index width, double* sums);
  // Replaces the first `count` rows of a C-ordered symmetric matrix by the inverse of its lower
  // Cholesky factor.
  void (*invert_root)(double* matrix, Index count, Index width);
  // The transform of the values, padded with zeros to four times the plan's length. Writes the
  // squared sizes of its bins up to the Nyquist frequency, and of a few more.
  void (*power_spectrum)(const FftTables<double>&, const double* values, Index count,
                         float* powers);
};

CGSWS_DISPATCH(CurveKernels, kCurveKernels, curve_kernels)

}  // namespace cgsws
