// Gives the members that need a grid an even one.
//
// The grid has a cell for each sample, at times that are the samples' own but smoothed, so that it
// follows their density. The smooth member carries each value to its cell and back, and so a steep
// slope is not taken for noise.
#pragma once

#include "pipeline/model.hpp"

namespace cgsws {

class Adapter {
 public:
  Adapter() = default;  // which moves nothing
  // `fit` may be null.
  Adapter(const Observations& window, const Fit* fit);

  // A window without times.
  [[nodiscard]] Observations to_grid(const Observations& window) const;

  // Takes out of that a line which rises by over `sigma` in a step. Shapes are learnt on the level.
  void level(Observations& grid, double sigma);

  // The fit, as it lies there.
  [[nodiscard]] smooth::Values on_grid(const Fit& fit) const {
    return shifts_.size() > 0 ? fit.smooth.fitted().mean + shifts_ : fit.smooth.fitted().mean;
  }

  void restore(const Observations& window, Curves& curves) const;

 private:
  smooth::Values shifts_;  // of each value, on its way to the grid; empty where nothing moves
};

// Puts tied samples into an order that depends on neither their arrival nor their size. Returns
// where each came from, or nothing if none moved.
std::vector<Index> shuffle_ties(Observations& window);

}  // namespace cgsws
