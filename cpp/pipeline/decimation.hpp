// The decimated copy of a long whitened signal, in which its coarse octaves are worked.
//
// A cell is a mean under a tent, scaled so that the noise is white and of variance one at the low
// frequencies that matter. The way back is linear interpolation.
#pragma once

#include <optional>
#include <vector>

#include "base/span.hpp"

namespace cgsws {

// The cells that begin in `block`, and one more. `samples` are those of `window`.
std::vector<double> decimate(Span<const double> samples, Range window, Range block);

// Appends a block's cells. Its samples may be offset, which the cell that it shares with the block
// before reveals. Returns what must be added to them.
double append_cells(std::vector<double>& cells, const std::vector<double>& block);

// Takes the cell that no block follows off again, and undoes the tent's damping of the band.
void finish_cells(std::vector<double>& cells);

// Adds what these values of the cells give to the samples of `window`.
void add_residual(Span<const float> cells, Range window, Span<float> residual);
void add_variance(Span<const float> cells, Range window, Span<float> variance);

// The estimate's degrees of freedom there, which by Tweedie's formula are the sum of its variances.
double freedom_in(Span<const float> variances, Range window);

// The noise's course is followed once, and kept at every kCourseStep-th sample. These are the knots
// in `block`, from the course in `window`. There are none for an empty course.
std::vector<float> course_knots(Span<const float> course, Range window, Range block);

// The way back, from the knots of all blocks. None where a knot is zero, which stands for unknown.
std::optional<Buffer<float>> course_in(Span<const float> knots, Range window);

}  // namespace cgsws
