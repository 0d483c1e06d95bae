// The Kalman filter and smoother of an integrated Wiener process (Wecker and Ansley, 1983), for
// four models at once, one in each vector lane. The recurrences are those of Durbin and Koopman,
// Time Series Analysis by State Space Methods, sections 4.3 to 4.5.
//
//   state   x = (f, f', f'', f''')       x[k + 1] = T(step) x[k] + N(0, rate Q(step) + jump e0 e0')
//   value   y = H x + N(0, 1 / precision)       H = (1, 0, bend, twist)
//
// In a model of order m, white noise drives the m-th derivative, and the states from there on are
// zero. Its posterior mean is the smoothing spline of degree 2m - 1.
//
// In a long pause the variance would grow until rounding took all that the next nodes say. So a
// step that would carry it past a bound also takes x to fading x + N(0, (1 - fading^2) resting).
#pragma once

#include "kernels/dispatch.hpp"

namespace cgsws {

constexpr int kStates = 4, kModels = 4;

// One number for each model.
using PerModel = double[kModels];

// One sample, or the weighted mean of a few neighbours.
struct Node {
  double value, precision;  // a precision of zero marks a gap
  double step;              // to the next node
  double jump;              // the variance of a jump within that step
  double bend, twist;       // the second and third moments of a mean's times, over 2 and over 6
  Index cell;               // whose rate serves for the step
};

struct KalmanModels {
  const Node* nodes;
  Index count;
  bool has_means;  // whether any node has a bend
  PerModel order;
  PerModel jumps;  // one where the nodes' jumps count, and otherwise zero
  PerModel first_mean[kStates], first_variance[kStates];
  const double* rates;  // kModels for each cell
  double inverse_bound = 0;
  PerModel resting_variance[kStates] = {};
};

// What the filter leaves at a node. F is the variance of its innovation v.
struct FilterStep {
  PerModel gain[kStates], weighted_innovation, inverse_variance;  // P H' / F, v / F and 1 / F
  PerModel fading;                                                // of the step that follows
};

// A state's mean and the upper triangle of its covariance, given the nodes up to its own.
struct FilteredState {
  PerModel mean[kStates], covariance[kStates * (kStates + 1) / 2];
};

// The log evidence is -(squares / s + log_determinant + count log s) / 2 under noise of variance s.
struct FilterSums {
  PerModel squares, log_determinant;  // of v^2 / F, and of log(F precision)
};

// What all nodes say of the step after one.
struct StepScore {
  PerModel score, information;  // of the size of a further jump there: r[0] and N[0][0]
};

// The sums over a cell of r'Qr and of trace(NQ). They agree where its rate suits the data.
struct CellScore {
  PerModel energy, freedom;
};

struct SmoothedState {
  PerModel mean[kStates], variance[kStates];
};

struct KalmanKernels {
  // `steps` may be null, and so may `states`.
  FilterSums (*filter)(const KalmanModels&, FilterStep* steps, FilteredState* states);
  // Adds to `cells`.
  void (*score)(const KalmanModels&, const FilterStep*, StepScore* steps, CellScore* cells);
  void (*smooth)(const KalmanModels&, const FilterStep*, const FilteredState*, SmoothedState*);
};

CGSWS_DISPATCH(KalmanKernels, kKalmanKernels, kalman_kernels)

}  // namespace cgsws
