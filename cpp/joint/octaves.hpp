// An orthogonal wavelet transform of every channel. It gathers a signal into few columns, and
// leaves noise in the others.
#pragma once

#include "joint/matrices.hpp"

namespace cgsws::joint {

// The columns of each octave of a transform, coarsest first.
std::vector<Range> octaves_of(Index length);

// Periodic, by Daubechies' filter with four vanishing moments.
Rows transform(const RowsView& rows, const Job& job);

// Its finest octave, without the coefficients that wrap round.
Rows finest_octave(const RowsView& rows, const Job& job);

// The standard deviation of each row's noise, from its finest octave. NaN marks a gap. It is zero
// where there are too few samples.
Values noise_levels(const RowsView& rows);

// How much more energy each row has than white noise of variance one could account for.
Values excess_energy(const RowsView& rows, const Job& job);

// The standard deviation of normal values, from the median of their sizes.
double robust_sd(Row values);

}  // namespace cgsws::joint
