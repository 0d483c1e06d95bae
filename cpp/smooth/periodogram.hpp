// Each frequency's share of a series' power, on a grid that is finer than the series can resolve.
#pragma once

#include <vector>

#include "smooth/series.hpp"

namespace cgsws::smooth {

// A season has no more harmonics. The other members serve for finer detail.
constexpr Index kMostHarmonics = 64;

// Frequencies are in cycles per step.
class Periodogram {
 public:
  // Times are in steps, and values are zero in gaps.
  Periodogram(const Values& times, const Values& values);

  // Evens out the floor, so that only lines stand out. Those near a harmonic of a known period are
  // its drift, and are dropped.
  void level(const Values& known);

  [[nodiscard]] double at(double frequency) const;

  // The frequency of the highest peak above this one.
  [[nodiscard]] double peak(double lowest) const;

  // Those of the peaks that are the highest nearby, and so many times as high as the floor.
  [[nodiscard]] std::vector<double> lines(double height) const;

 private:
  [[nodiscard]] double bins() const { return 2 * static_cast<double>(shares_.size() - 1); }
  [[nodiscard]] double frequency_of(Index top) const;
  [[nodiscard]] Values floors() const;

  Eigen::ArrayXf shares_;
  Index block_;  // the bins that share a floor
};

}  // namespace cgsws::smooth
