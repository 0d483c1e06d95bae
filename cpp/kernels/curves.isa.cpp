// The loops of fitted curves. Compiled once per instruction set, with CGSWS_ISA naming it.
#include "kernels/curves.hpp"

#include "base/constants.hpp"
#include "kernels/fft.hpp"

namespace cgsws::CGSWS_ISA {
namespace {

constexpr Index kWidth = kLanesOf<double>;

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

// Square by square, so it goes a little past the diagonal.
void add_products(const double* rows, Index count, Index width, double* sums) {
  const FlushSubnormals flush;
  for (Index i = 0; i < width; i += kDoubleLanes) {
    for (Index j = 0; j < i + kDoubleLanes; j += kWidth) {
      Doubles square[kDoubleLanes];
      for (Index a = 0; a < kDoubleLanes; ++a)
        square[a] = load<Doubles>(sums + (i + a) * width + j);
      for (const double* row = rows; row < rows + count * width; row += width)
        for (Index a = 0; a < kDoubleLanes; ++a) square[a] += row[i + a] * load<Doubles>(row + j);
      for (Index a = 0; a < kDoubleLanes; ++a) store(sums + (i + a) * width + j, square[a]);
    }
  }
}

// Elimination, in which the inverse takes the place of the columns that are done.
void invert_root(double* matrix, Index count, Index width) {
  const FlushSubnormals flush;
  Doubles lanes{};
  for (Index lane = 0; lane < kWidth; ++lane) lanes[lane] = static_cast<double>(lane);
  for (Index k = 0; k < count; ++k) {
    double* pivot = matrix + k * width;
    const double scale = 1 / __builtin_sqrt(pivot[k]);
    for (Index j = 0; j < width; j += kWidth) {
      const auto is_own = lanes == static_cast<double>(k - j);
      store(pivot + j, scale * (is_own ? 1 : load<Doubles>(pivot + j)));
    }
    for (Index i = k + 1; i < count; ++i) {
      double* row = matrix + i * width;
      for (Index j = 0; j < width; j += kWidth) {
        const auto is_own = lanes == static_cast<double>(k - j);
        store(row + j, (is_own ? 0 : load<Doubles>(row + j)) - pivot[i] * load<Doubles>(pivot + j));
      }
    }
    for (Index j = k + 1; j < width; ++j) pivot[j] = 0;
  }
}

// Lane r takes the bins r, r + 8, and so on. They are those of an eighth as long a transform, of
// the values turned back by r bins and wrapped round.
void power_spectrum(const FftTables<double>& fft, const double* values, Index count,
                    float* powers) {
  const Index size = fft.length / 2;
  const Scratch<Complex<double>> bins(size);
  const auto times = [](Complex<double> a, Complex<double> b) {
    return Complex<double>{a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
  };
  for (Index first = 0; first < kDoubleLanes; first += kWidth) {
    const auto turned_back = [&](Index steps) {
      double turns[kWidth], wave[2 * kWidth];
      for (Index r = 0; r < kWidth; ++r)
        turns[r] = static_cast<double>(-(first + r) * steps) / static_cast<double>(4 * fft.length);
      waves(turns, kWidth, wave);
      return Complex<double>{load<Doubles>(wave), load<Doubles>(wave + kWidth)};
    };
    const Complex<double> step = turned_back(1), lap = turned_back(size);
    Complex<double> turn = turned_back(0);
    for (Index m = 0; m < size; ++m, turn = times(turn, step)) {
      Complex<double> sum{};
      for (Index k = m + (count - 1) / size * size; k >= 0; k -= size)
        sum = times(sum, lap), sum.re += k < count ? values[k] : 0;
      bins[fft.reversed[m]] = times(sum, turn);
    }
    complex_fft(fft, bins.data(), size);
    for (Index k = 0; 2 * k <= size; ++k)
      for (Index r = 0; r < kWidth; ++r)
        powers[kDoubleLanes * k + first + r] = static_cast<float>(bins[k].power()[r]);
  }
}

}  // namespace

extern const CurveKernels kCurveKernels{bridge,       waves,       polynomial,    innovate,
                                        add_products, invert_root, power_spectrum};

}  // namespace cgsws::CGSWS_ISA
