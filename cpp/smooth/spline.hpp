// One smoothing spline of a given stiffness, for a series of any length.
#pragma once

#include "smooth/curve.hpp"

namespace cgsws::smooth {

struct Stiffness {
  int order;
  double bandwidth;  // a time; a sine of 2 pi times that period keeps half of its amplitude
};

// What suits the series on the whole, from a few thousand of its nodes.
Stiffness learn_stiffness(const Series& series, int lowest_order);

// Its variances are for noise whose standard deviation is the path's unit.
Path spline(const Series& series, Stiffness stiffness);

// A draw of its error at the samples, or of a derivative's, over that error's standard deviation.
Values draw_spline(const Series& series, Stiffness stiffness, int derivative, const Random& random);

}  // namespace cgsws::smooth
