// What the network sees of a series: the power of its differences at several scales, cell by cell.
// Neither an offset nor a unit changes that.
#pragma once

#include <Eigen/Core>

#include "base/span.hpp"

namespace cgsws::noise {

// Consecutive samples. NaN marks a gap.
struct Samples {
  Span<const double> values;
  Span<const float> weights{};  // each one's precision over that of the level; empty for ones
  Span<const double> times{};   // rising; empty where they are even
};

// What is known beforehand.
struct Hints {
  double step = 0;  // of the lattice on which the values lie; zero for none
  bool has_outliers = false;
};

constexpr Index kCellInputs = 33, kSeriesInputs = 32;

// Cells hold `size` observed samples each. They stand out equally over both ends.
struct Partition {
  Partition(Index samples, Index size)
      : size(size), count(divide_up(samples, size)), overhang((count * size - samples) / 2) {}
  Index size, count, overhang;
};

struct Features {
  Partition cells;
  double unit = 0;             // a rough level; zero if the samples lie on a cubic
  double of_details = 0;       // the median size of the finest ones
  Eigen::ArrayXXf of_cells{};  // a column for each
  Eigen::ArrayXf of_series{};  // the last is left for the network's caller
  Eigen::ArrayXd finest{};     // each cell's mean square in the finest band, in the unit
  Eigen::ArrayXd heights{};    // each cell's mean
};

// `cell` is a power of two, from 2 up. There are at least eight observed samples.
Features features_of(const Samples& samples, const Hints& hints, Index cell);

}  // namespace cgsws::noise
