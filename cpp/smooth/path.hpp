// A fitted curve: its states at some times, and from there its values at any others.
#pragma once

#include "smooth/nodes.hpp"

namespace cgsws::smooth {

// The curve and its first three derivatives.
using State = Eigen::Array<double, kStates, 1>;

struct Knot {
  double time;
  State mean, variance;
  double wander = 0;   // the variance that the highest state gains in a unit of time
  bool jumps = false;  // somewhere before the next knot
};

// Between two knots it is the bridge of an integrated Wiener process, and past the ends its
// continuation. Far from any knot that process has no bounds, whereas a signal stays about where it
// was. So the curve gives way to a level, as far as it is less sure than that level is.
struct Path {
  // At rising times.
  [[nodiscard]] Estimate at(const Values& times, int derivative = 0) const;

  // Fills in what is known of all knots together, once they are there.
  void summarise();

  std::vector<Knot> knots;
  int order = 2;
  double unit = 1;               // of the states
  bool fades = false;            // whether the level is zero, and not the line from knot to knot
  State spread = State::Zero();  // the mean square about the level
  double lowest = 0, highest = 0;
};

// The path through these values at rising times, with the slopes of their neighbours.
Path path_through(const Values& times, const Estimate& values, bool fades);

// The broken line through the points (x, y) at other places. It goes on past the
// ends.
Values broken_line(const Values& x, const Values& y, const Values& places);

}  // namespace cgsws::smooth
