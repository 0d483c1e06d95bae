// The numbers that were chosen by measurement, each with its reason. Sizes are in samples, and
// amplitudes in units of the noise, unless said otherwise.
#pragma once

#include "base/plain.hpp"

namespace cgsws::tuning {

// ---- The pipeline

// Up to this length a signal is one block, and all of it is learnt from. It gives the noise's level
// to 0.5%. Blocks of this size keep their transforms near the cache, and their halos small.
constexpr Index kBlock = 1 << 16;
constexpr Index kFastBlock = 1 << 15;

// Blocks shrink this many octaves, and the rest are shrunk in the decimated signal, which is then
// oversampled four times. The join leaves about 2e-5 of the noise's variance in.
constexpr int kBlockOctaves = 7, kDecimationOctaves = 5;

// Covers all but the faintest tails of the longest wavelet in a block. Blocks start at its
// multiples.
constexpr Index kHalo = 1024;

// A stretch amid flat ones with fewer bends is a few jumps or kinks, and with fewer samples a
// pulse.
constexpr Index kFewestNoisyBends = 8, kFewestAmidFlat = 32;

// A signal without noise that bends more often has probably been resampled from a noisy one.
constexpr Index kMostBendsWithoutNoise = 100;

// Filled and flat samples have no noise. A greater share of them would drag the chain's sigma down.
constexpr double kMostSilence = 0.01;

// A longer gap may cross a block's halo, so its neighbours are noted for the blocks on both sides.
constexpr Index kLongGap = 256;

// The slope at an end is fitted on a stretch between these lengths, and used if it is this many
// standard errors from level.
constexpr Index kShortestTilt = 16, kLongestTilt = 1024;
constexpr double kClearSlope = 3;

// ---- Gaps, error bars and outliers

// Filtered noise can be drawn across a gap of this length.
constexpr Index kShortGap = 4;

// ---- The wavelets

// A longer level is summarised by a histogram, so that the chain's work stops growing. No point of
// the summary stands for more than four parts in this number.
constexpr Index kLongestLevel = 1024;

// Averaging over shifts already softens a rule, so a sparser one serves better than the posterior
// mean of a single shift. Factors from 0.3 to 0.5 on the prior odds lowered the MSE by 1% to 5% in
// every family tried: piecewise smooth, oscillating, smooth and recorded signals.
constexpr double kInvariantOdds = 0.45;

// ---- The blend

// In an excerpt from a long signal, the wavelets keep so many scaling coefficients, whose noise
// they remove in the signal itself. No other member can, so each is charged for it.
constexpr Index kSlowestNoise = 4;

// The trial's extra noise. At 0.5 the choice is so noisy that the error is 3% higher; above 1 weak
// features drown.
constexpr float kTrialNoise = 1;

// A band in which the wavelets keep fewer values is empty.
constexpr double kLeastActivity = 2;

}  // namespace cgsws::tuning
