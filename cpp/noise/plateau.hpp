// Filtered noise is steady, and its spectrum is flat and then falls. That tells it from a signal.
#pragma once

#include <optional>

#include "noise/bands.hpp"

namespace cgsws::noise {

// What lies at the top of the spectrum. The less it is like white noise, the less a plateau below
// it can be a signal's, and the less evidence that needs.
enum class Top : std::uint8_t {
  kWhite,
  kGentle,  // falling, but not far
  kFalling,
  kEmpty,     // far below the plateau
  kRounding,  // nothing but the samples' rounding
};

struct Plateau {
  Band band;
  Top top;
};

// Whether the upper half of the spectrum may be flat.
bool has_white_floor(const Bands& bands);

// The highest stretch of frequencies that is flat, steady and well above the top. The bands are
// extended while there may be one below. `step` is that to which the samples are rounded, or zero.
std::optional<Plateau> find_plateau(Bands& bands, double step);

}  // namespace cgsws::noise
