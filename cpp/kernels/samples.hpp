// Passes over samples in double precision, which every call makes several times.
#pragma once

#include "kernels/dispatch.hpp"

namespace cgsws {

struct Extremes {
  double least, most;
};

struct TruncatedSum {
  double sum, count;
};

// The filters (1 − z)^a (1 + z)^(6 − a) for a = 6, 4 and 2 read so many samples to either side.
// Their power is the variance of white noise that would give such outputs, from eight of those.
constexpr Index kDetailArm = 3, kDetailOutputs = 8;

struct SampleKernels {
  bool (*has_nan)(const double* values, Index count);
  Extremes (*extremes)(const double* values, Index count);
  // Writes (value - centre) times both factors, within `limit` of zero.
  void (*normalise)(const double* values, Index count, double centre, double factor, double rest,
                    double limit, double* result);
  // Writes (value - centre) * factor.
  void (*narrow)(const double* values, Index count, double centre, double factor, float* result);
  // Output k is the sum over l of tap l times value k + l.
  void (*filter)(const double* taps, Index length, const double* values, Index count,
                 double* outputs);
  // Of the values up to `cut`.
  TruncatedSum (*sum_below)(const double* values, Index count, double cut);
  // The largest size of a difference. Those that touch a NaN count for nothing.
  double (*largest_step)(const double* values, Index count);
  // Writes `count` sums of four values, halved.
  void (*sum_fours)(const double* values, Index count, double* sums);
  // Writes the weakest filter's power in `count` cells of 4 kDetailOutputs samples, from every
  // fourth output times `factor`. It reads kDetailOutputs samples past the last cell, and none
  // before the first.
  void (*weakest_powers)(const double* values, Index count, double factor, double* powers);
};

CGSWS_DISPATCH(SampleKernels, kSampleKernels, sample_kernels)

}  // namespace cgsws
