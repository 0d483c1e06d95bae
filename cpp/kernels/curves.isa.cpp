// The loops of fitted curves. Compiled once per instruction set, with CGSWS_ISA naming it.
#include "kernels/curves.hpp"

#include "base/constants.hpp"
#include "kernels/simd.hpp"

namespace cgsws::CGSWS_ISA {
namespace {

CGSWS_INLINE double cubic(const Cubic& terms, double x) {
  return terms[0] + x * (terms[1] + x * (terms[2] + x * terms[3]));
}

// What the knots' variance gains from the errors of their higher states, and from the process
// itself. The errors pull one way near a knot, and are independent half-way.
CGSWS_INLINE double doubt(const Bridge& b, double u, double reach) {
  Cubic sds, variances;
  for (int i = 0; i < kStates; ++i)
    sds[i] = (1 - u) * b.sds[0][i] + u * b.sds[1][i], variances[i] = sds[i] * sds[i];
  const double apart = cubic(variances, reach * reach), together = cubic(sds, reach);
  const double response = cubic(b.response, reach);
  return apart - variances[0] + __builtin_fabs(1 - 2 * u) * (together * together - apart) +
         ((1 - u) * b.wander[0] + u * b.wander[1]) * reach * response * response;
}

void bridge(const Bridge& shared, const double* times, Index count, double* __restrict means,
            double* __restrict variances) {
  constexpr double kFarthest = 1e30;  // whose powers stay finite
  const Bridge b = shared;
  for (Index k = 0; k < count; ++k) {
    const double past = smaller(larger(times[k] - b.time, -kFarthest), kFarthest);
    const double x = past * b.per_width, u = b.is_inner * x, v = 1 - u;
    const double reach = __builtin_fabs(past) * v;
    const double swing =
        v * cubic(b.top, v) * cubic(b.swing[0], x) + u * cubic(b.top, u) * cubic(b.swing[1], v);
    const double bound = b.spread * (2 + b.drift * reach * reach) + 1e-300;
    const double added = doubt(b, u, reach), kept = bound / (bound + added);
    const double mean = b.level + u * b.rise + kept * swing;
    means[k] = smaller(larger(mean, b.lowest), b.highest);
    variances[k] = v * b.variance[0] + u * b.variance[1] + kept * added + b.jump * u * v +
                   (mean - means[k]) * (mean - means[k]);
  }
}

// Taylor's series at a quarter of the angle, which is then doubled twice.
void waves(const double* turns, Index count, double* __restrict result) {
  constexpr double kRounder = 0x1.8p52;
  for (Index k = 0; k < count; ++k) {
    const double x = (turns[k] - ((turns[k] + kRounder) - kRounder)) * (kPi / 2);
    double c = 1, s = 1;
#pragma GCC unroll 8
    for (int n = 16; n > 0; n -= 2)
      c = 1 - c * (x * x * (1.0 / (n * (n - 1)))), s = 1 - s * (x * x * (1.0 / (n * (n + 1))));
    const double cosine = c * c - x * s * x * s, sine = 2 * c * x * s;
    result[k] = cosine * cosine - sine * sine, result[count + k] = 2 * cosine * sine;
  }
}

void polynomial(const double* coefficients, Index terms, const double* points, Index count,
                double* values) {
  constexpr Index kCached = 128;
  for (Index first = 0; first < count; first += kCached) {
    const Index size = smaller(kCached, count - first);
    const double *x = points + first, *y = x + count;
    double real[kCached] = {}, imaginary[kCached] = {};
    for (Index j = 2 * terms - 2; j >= 0; j -= 2) {
      for (Index k = 0; k < size; ++k) {
        const double a = real[k], b = imaginary[k];
        real[k] = coefficients[j] + a * x[k] - b * y[k];
        imaginary[k] = coefficients[j + 1] + a * y[k] + b * x[k];
      }
    }
    __builtin_memcpy(values + first, real, size * sizeof(double));
  }
}

void innovate(const Node* nodes, const FilterStep* steps, Index count, Index width,
              double* __restrict states, double* __restrict rows) {
  const FlushSubnormals flush;
  for (Index k = 0; k < count; ++k, rows += width) {
    const FilterStep step = steps[k];
    const double h = nodes[k].step, root = __builtin_sqrt(step.inverse_variance[0]);
#ifndef __clang__
#pragma GCC ivdep
#endif
    for (Index j = 0; j < width; ++j) {
      const double innovation = rows[j] - states[j];
      double x[kStates];
      for (int i = 0; i < kStates; ++i) x[i] = states[i * width + j] + step.gain[i][0] * innovation;
      states[j] = x[0] + h * (x[1] + h / 2 * (x[2] + h / 3 * x[3]));
      states[width + j] = x[1] + h * (x[2] + h / 2 * x[3]);
      states[2 * width + j] = x[2] + h * x[3];
      states[3 * width + j] = x[3];
      rows[j] = root * innovation;
    }
  }
}

// It goes on to the end of a vector, past the diagonal.
template <Index kRows>
CGSWS_INLINE void add_some(const double* rows, Index width, double* __restrict sums) {
  for (Index i = 0; i < width; ++i, sums += width) {
    for (Index j = 0, end = smaller((i | (kLanes / 2 - 1)) + 1, width); j < end; ++j) {
      double sum = sums[j];
      for (Index r = 0; r < kRows; ++r) sum += rows[r * width + i] * rows[r * width + j];
      sums[j] = sum;
    }
  }
}

void add_products(const double* rows, Index count, Index width, double* sums) {
  constexpr Index kTogether = 8;
  const FlushSubnormals flush;
  Index k = 0;
  for (; k + kTogether <= count; k += kTogether) add_some<kTogether>(rows + k * width, width, sums);
  for (; k < count; ++k) add_some<1>(rows + k * width, width, sums);
}

// Elimination, in which the inverse takes the place of the columns that are done.
void invert_root(double* matrix, Index size) {
  const FlushSubnormals flush;
  for (Index k = 0; k < size; ++k) {
    double* pivot = matrix + k * size;
    const double scale = 1 / __builtin_sqrt(pivot[k]);
    pivot[k] = 1;
    for (Index j = 0; j < size; ++j) pivot[j] *= scale;
    for (Index i = k + 1; i < size; ++i) {
      double* __restrict row = matrix + i * size;
      const double factor = pivot[i];
      for (Index j = 0; j < size; ++j) row[j] = (j == k ? 0 : row[j]) - factor * pivot[j];
    }
    for (Index j = k + 1; j < size; ++j) pivot[j] = 0;
  }
}

}  // namespace

extern const CurveKernels kCurveKernels{bridge,   waves,        polynomial,
                                        innovate, add_products, invert_root};

}  // namespace cgsws::CGSWS_ISA
