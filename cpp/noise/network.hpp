// The network that reads the noise from a series' features. It was fitted to simulated series, and
// so holds the prior over signals and noises. training/ has the simulator, and fits it anew.
#pragma once

#include "noise/features.hpp"

namespace cgsws::noise {

// Levels are the logarithms of standard deviations, in the features' unit. Under coloured noise
// they are those of white noise with as much power at low frequencies.
struct Reading {
  Eigen::ArrayXf levels;    // of each cell
  float level;              // if it is the same in all
  float excess, shortfall;  // by which the levels are too high, or too low, in one series of ten
  // The chances of each kind of level, which sum to one.
  float absent, steady, changing, tied;  // the last follows the signal
  float coloured;
};

// The last input of the series is one if the noise is known to be coloured, and otherwise zero.
Reading read_noise(const Eigen::ArrayXXf& of_cells, const Eigen::ArrayXf& of_series);

}  // namespace cgsws::noise
