// The numbers that were chosen by measurement, each with its reason. Sizes are in samples, and
// amplitudes in units of the noise, unless said otherwise.
#pragma once

#include "base/plain.hpp"

namespace cgsws::tuning {

// ---- The pipeline

// ---- The wavelets

// ---- The noise

// ---- The shapes, short-time Fourier and the blend

}  // namespace cgsws::tuning
