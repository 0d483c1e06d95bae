// A call's options, the same for every channel.
#pragma once

#include "base/archive.hpp"
#include "members/wavelet/settings.hpp"
#include "noise/model.hpp"

namespace cgsws {

struct Settings {
  // The names are those that Python's `Options.core` gives.
  explicit Settings(const Archive& options);

  Archive source;  // what they were read from
  WaveletSettings wavelets;
  NoiseSettings noise;
  // In steps: the seasons that are named, shortest first, and those that the calendar suggests.
  std::vector<double> periods, likely_periods;
  double timescale;  // in steps; zero for none
  int derivative;    // per step
  int side;          // on which what stands out is not the curve: 1 above, -1 below, or 0
  bool periodic, outliers;
  bool smooths;       // whether the smooth member takes part
  bool blends;        // whether the other members take part
  bool keeps_spread;  // whether the standard deviation may be asked for later
};

}  // namespace cgsws
