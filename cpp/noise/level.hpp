// The noise's level, as the network reads it: in a series as a whole, and from sample to sample.
#pragma once

#include "noise/network.hpp"

namespace cgsws::noise {

constexpr Index kFewestMeasured = 8;  // observed samples
constexpr double kWidestLevel = 1e6;  // over the model's, or under it
constexpr float kMostDoubt = 3;       // of a log level

constexpr Index kWidestCell = 64;

// The size of cell that suits so many observed samples.
Index cell_for(Index samples);

struct Level {
  Level(const Samples& samples, const Hints& hints, Index cell);

  // Reads the level anew, on the assumption that the noise is coloured.
  void assume_colour();

  // The standard deviation over `sigma`, at each of the values that were read. A gap has the
  // next's.
  [[nodiscard]] Buffer<float> at_samples(Span<const double> values, double sigma) const;

  // The root mean square of `sds`.
  [[nodiscard]] double overall() const {
    return steady * std::sqrt((sds / steady).square().mean());
  }

  // The share of `sds` that comes from the cells' own levels.
  [[nodiscard]] float unsteadiness() const;
  // Whether they differ enough to be worth following.
  [[nodiscard]] bool changes() const;

  Features features;
  Reading reading{};
  double steady = 0;   // the standard deviation, if it is the same throughout; zero without noise
  Eigen::ArrayXd sds;  // of each cell

 private:
  void read();
};

// Each sample's standard deviation over `sigma`, or nothing if that is one throughout. Unless the
// level `changes`, only stretches that are plainly louder or quieter are followed.
Buffer<float> follow_level(const Samples& samples, double sigma, bool changes, const Hints& hints,
                           Index widest_cell);

// Divides the noise by its level, and the signal's slopes too, so that a change of level makes
// no jump in the signal. The noise is correlated over `stride` samples.
void divide_by_level(Span<double> samples, Span<const float> level, Index stride);

}  // namespace cgsws::noise
