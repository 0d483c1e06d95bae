// The loops of the blend: its filter bank, its trial's noise, and the prediction past the ends.
#pragma once

#include "kernels/dispatch.hpp"

namespace cgsws {

constexpr Index kBankTaps = 16;

// The values from `begin` up to `end`. All others are zero.
struct Padded {
  const float* values;
  Index begin, end;
};

struct BlendKernels {
  // Output k is the sum over l of tap l times input 2k + l. `high` may be null.
  void (*halve)(Padded input, Index count, float* low, float* high);
  // The adjoint, for the `count` pairs of outputs that the first count + kBankTaps / 2 - 1 values
  // of the inputs determine.
  void (*redouble)(Padded low, Padded high, Index count, float* output);
  // Writes two runs of `half` standard normal values.
  void (*draw_noise)(std::uint64_t key, Index half, float* values);
  // One step of Burg's lattice on the forward and backward errors. Returns the next step's inner
  // product: of each new backward error with the forward one that follows.
  double (*reflect)(double reflection, Index count, double* forward, double* backward);
  // Continues the first `order` values by `count` more. The oldest one's coefficient comes first.
  void (*predict)(const double* coefficients, Index order, Index count, double* values);
};

CGSWS_DISPATCH(BlendKernels, kBlendKernels, blend_kernels)

}  // namespace cgsws
