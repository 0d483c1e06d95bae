// What the data's spectrum says of the noise. NaN parts the samples into runs, which no frame
// spans.
#pragma once

#include <optional>
#include <vector>

#include "noise/colour.hpp"

namespace cgsws::noise {

constexpr Index kFirstFrame = 64;  // which resolves the upper octaves

// The power that is there when the signal is not, in bands of about a quarter octave. Empty where
// the runs are too short. Of noise that `is_alone`, it is all the power.
Spectrum floor_of(Span<const double> samples, Index longest_frame, bool is_alone = false);

struct Filtered {
  // That floor, up to its plateau. None where it is as high throughout, or the runs are too short.
  std::optional<Spectrum> spectrum;
  // Whether it shows no plateau, and ends in white noise. A rough signal does so too.
  bool is_doubtful = false;
};

// The plateau's power lies within these bounds.
Filtered filtered_spectrum(Span<const double> samples, double least, double most);

// All of that floor that is steady and rises gradually.
std::optional<Spectrum> steady_spectrum(Span<const double> samples);

// Whether much of that floor stands above white noise of variance one, and varies as noise does.
bool has_noise_above_white(Span<const double> samples);

// The stretches in which slow details are far larger than fine ones throughout, or with a `sign`
// of −1 far smaller. Under white noise they are alike, but for a feature here and there. Fine
// details count as those of white noise of the level `loudest` at most.
std::vector<Range> tilted_stretches(Span<const double> samples, double sign, double loudest);

}  // namespace cgsws::noise
