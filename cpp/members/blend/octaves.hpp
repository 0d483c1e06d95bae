// An orthogonal filter bank, which parts a signal into octave bands and leaves white noise white.
#pragma once

#include <Eigen/Core>
#include <array>

#include "base/span.hpp"

namespace cgsws {

// Band b spans 2^-(b + 2) to 2^-(b + 1) cycles per sample. The last one reaches down to zero.
constexpr int kBands = 7;
constexpr int kLastBand = kBands - 1;

// Values from the index `first` on. All others are zero.
struct Series {
  Index first = 0;
  Eigen::ArrayXf values;

  [[nodiscard]] Range range() const { return {first, first + values.size()}; }
  [[nodiscard]] Span<const float> at(Range part) const {
    return {values.data() + (part.begin - first), part.size()};
  }
  void add(const Series& other, float weight);
};

using Bands = std::array<Series, kBands>;

// How many values a signal of `length` samples has after so many halvings.
inline Index decimated(Index length, int octave) { return divide_up(length, Index{1} << octave); }

// How far a value reads after so many halvings, in samples.
inline Index filter_reach(int octave) { return 8 * ((Index{1} << octave) - 1); }

// The series, and then `count` times the lower half of the last one's frequencies, at half its
// rate. Value k of each lies at value 2k of the one before.
std::vector<Series> halvings(Series series, int count);

// The bands from `octave` on, of a series that has been halved so often.
Bands split(Series series, int octave);

// The inverse of split, for at least the samples from zero up to `length`.
Series merge(const Bands& bands, Index length);

}  // namespace cgsws
