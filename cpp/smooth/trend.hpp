// The trend: all that is faster than the timescale counts as noise, however correlated it is.
#pragma once

#include "smooth/spline.hpp"

namespace cgsws::smooth {

// The spline that halves a sine of this period, and has this derivative.
Stiffness trend_stiffness(double timescale, int derivative);

// Each sample's chance of belonging to that spline, and to no hump (`side` 1), no dip (-1) or
// neither (0). Without a timescale, the spline's stiffness is learnt.
Values robust_weights(const Series& series, int side, double timescale);

// Gives that spline of the series the variances that follow from what it has left over.
void calibrate(Path& trend, const Series& series, double timescale);

}  // namespace cgsws::smooth
