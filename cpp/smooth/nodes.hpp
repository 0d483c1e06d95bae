// A series as the Kalman filter sees it: on a clock, centred and scaled, and if it is long, as the
// means of a few neighbours each.
#pragma once

#include <vector>

#include "kernels/kalman.hpp"
#include "smooth/series.hpp"

namespace cgsws::smooth {

struct Nodes {
  // `clock` stands for the series' times. Values are divided by `unit`.
  Nodes(const Series& series, const Values& clock, std::vector<Index> firsts, double unit);

  [[nodiscard]] Index size() const { return size_of(items); }
  [[nodiscard]] Range samples(Index node) const { return {firsts[node], firsts[node + 1]}; }
  [[nodiscard]] double span() const { return span_; }

  Buffer<Node> items;
  Values times;               // on the clock
  std::vector<Index> firsts;  // each node's first sample, and then their number
  double centre = 0, unit;
  double tick = 1;       // the usual step on the clock, which is one in `items`
  double precision = 1;  // the usual one
  double finest = 1;     // the samples in the smallest, over those in the usual one
  double variance = 1;   // of the values
  Index observed = 0;
  bool has_means = false;
  // The scatter among tied samples, which is noise whatever the curve.
  double tied_squares = 0, tied_freedom = 0;

 private:
  double span_ = 0;  // in ticks
};

// Of sample b from the line through a and c, scaled so that it has the variance of a sample of
// precision one (Gasser, Sroka and Jennen-Steinmetz, 1986).
double distance_from_line(const Series& series, Index a, Index b, Index c);

// The standard deviation of noise that is as rough as the series. It is never zero.
double rough_sigma(const Series& series);

// The middle one of up to a few hundred of the positive values, or `otherwise` if there are none.
double usual_positive(const Values& values, double otherwise);

}  // namespace cgsws::smooth
