// The boundary between portable code and the loops that are compiled once per instruction set.
// Only plain data crosses it: an inline function shared by two builds could make an old CPU run
// new instructions.
#pragma once

#include "base/plain.hpp"

namespace cgsws {

constexpr int kMaxTaps = 32;
constexpr int kMaxNodes = 8, kFewNodes = 3;  // of a rule; these two counts run fastest
constexpr Index kMaxBatch = 1024;            // coefficients in one call of the sweep
constexpr int kVariateRows = 8;

// A C-ordered array of shape (parts, rows, count). Two parts are the real and imaginary ones.
template <class T>
struct Planes {
  T* data;
  Index parts, rows, count;
};

// A filter that is symmetric about its middle, and its antisymmetric high-pass mate. Half its
// length is odd.
struct Filter {
  int length;
  bool complex;
  double low[2][kMaxTaps];
  double high[2][kMaxTaps];
};

// Output row r filters input row (r mod input.rows), starting at offsets[r] + 2k for element k.
// Each row gets detail.count elements; those of `smooth` may be longer, to leave room for margins.
template <class T>
struct Analysis {
  Planes<const T> input;
  const std::int64_t* offsets;
  Planes<T> smooth, detail;
};

// The adjoint of Analysis, averaged over the rows that share an output row.
template <class T>
struct Synthesis {
  Planes<const T> smooth, detail;
  const std::int64_t* offsets;
  Planes<T> output;
};

// One level's hyperparameters, in the eigenvectors of its whitened slab scale C.
struct SweepParameters {
  float cosine, sine;  // the first eigenvector
  float sigma;
  float lambda[2], root_lambda[2];  // the eigenvalues of C / sigma^2, and their square roots
  float log2_prior_odds;
};

// What a sweep adds to SweepBatch::residual: nothing, E[d - theta | v], or the drawn d - theta.
enum class Record : std::uint8_t { kNothing, kMean, kDraw };

// Whitened coefficients of one level; `count` is a multiple of the lanes, up to kMaxBatch.
struct SweepBatch {
  int dims;
  bool pooled;  // some weights are above one
  Index count;
  const float* data[2];
  const float* weight;  // how many coefficients each point stands for; zero is allowed
  float* v;
  float* residual[2];
  std::uint64_t key;  // of its random numbers
};

struct SweepSums {
  double slab;        // sum of z
  double squares;     // sum of |d - theta|^2 / sigma^2
  double scatter[3];  // sum of z phi phi' / v (11, 12, 22), with phi = C^(-1/2) theta
};

// No coefficient counts as longer than this towards a slab's scale. A few huge ones would widen the
// slab until moderate ones passed for noise, and sigma rose to match. Limits from 40 to 100 cure
// that, and cost under 2% on the test signals up to an SNR of 10.
constexpr float kLongestCoefficient = 64;

// A spike and a mixture of normal slabs, in coordinates where all are diagonal and the noise is
// standard. Slab m has the variances v[m] lambda.
struct Rule {
  float to_eigen[2][2], from_eigen[2][2];
  float trace_weight[3];  // turns the posterior covariance (11, 12, 22) into degrees of freedom
  float epsilon, lambda[2];
  int nodes;
  float v[kMaxNodes], weight[kMaxNodes];
  bool has_tail;      // whether v is taken at its mode past the last node
  float odds_factor;  // multiplies the odds of signal, once they are local
  // A coefficient with a smaller squared norm, or with lower odds of signal, is all noise.
  float zero_below, negligible_odds;
  Index begin, end;  // the elements of a row that stand for the samples themselves
  // Of the local prior: the spacing of its knots, or zero for one prior throughout; the hint that
  // the coarser level gives each element; and room for two hints from each, for the finer level.
  Index spacing;
  const float* hints;
  float* finer_hints;
};

struct Kernels {
  int lanes;
  void (*analyse_float)(const Filter&, const Analysis<float>&);
  void (*analyse_double)(const Filter&, const Analysis<double>&);
  void (*synthesise_float)(const Filter&, const Synthesis<float>&);
  void (*synthesise_double)(const Filter&, const Synthesis<double>&);
  // output[t] = the sum over parts p and taps l of kernel[p][l] * input[p][t + l]
  void (*correlate)(Planes<const float> input, Planes<const float> kernel, float* output);
  SweepSums (*sweep)(const SweepParameters&, const SweepBatch&, Record);
  // Turns d into d - E[theta | d]. Returns the sum of the rows' degrees of freedom, if asked.
  double (*shrink)(const Rule&, Planes<float> detail, bool with_freedom);
  // Writes P(z = 1 | d), then the planes of Cov[theta | d]: one, or three (11, 12, 22).
  void (*moments)(const Rule&, Planes<const float> detail, float* output);
  // Writes a draw of theta - E[theta | d].
  void (*deviate)(const Rule&, Planes<const float> detail, std::uint64_t key, float* output);
  // For tests: rows of draws, as _core.pyi lists them for draw_vectors.
  void (*variates)(std::uint64_t key, float b, Planes<float> output);
};

}  // namespace cgsws
