// The three ways to the noise's spectrum: the network finds it filtered, the caller says that it is
// correlated, or a sample shows it.
#pragma once

#include <optional>

#include "noise/colour.hpp"
#include "noise/segments.hpp"

namespace cgsws::noise {

// The floor of the spectrogram, up to a plateau whose power lies within these bounds. None where
// that floor is as high throughout, or the segments are too short.
std::optional<Spectrum> filtered_spectrum(const Segments& segments, double least, double most);

// All of that floor that is steady and rises gradually.
std::optional<Spectrum> steady_spectrum(const Segments& segments);

// Of segments that are noise alone.
Spectrum sampled_spectrum(const Segments& noise);

}  // namespace cgsws::noise
