// A summary of a level whose size does not depend on the level's length.
#pragma once

#include <array>
#include <vector>

#include "base/algebra.hpp"
#include "kernels/kernels.hpp"

namespace cgsws {

// The cell's number, its count, and its sums of x1^2, x1 x2 and x2^2.
using Cell = std::array<double, 5>;

// Sorts x = whitening * d into cells by norm and direction, for elements [begin, end) of the first
// row. Returns the cells that are not empty. Summaries of parts add up to that of the whole.
std::vector<Cell> histogram(Planes<const float> detail, Index begin, Index end,
                            const Matrix& whitening);

}  // namespace cgsws
