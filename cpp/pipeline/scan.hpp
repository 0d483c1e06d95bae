// The first look at a signal, and the choice of what to learn from.
#pragma once

#include "pipeline/layout.hpp"
#include "pipeline/signal.hpp"

namespace cgsws {

// An observed sample beside a long gap, or at an end of a block.
struct Anchor {
  Index position;
  double value;
};

// From each one's position and value in turn.
std::vector<Anchor> to_anchors(const std::vector<double>& pairs);

// A stretch that could serve as an excerpt.
struct Tile {
  Index signal;
  Range range;
  Index noisy;
  double weight = 1;  // once chosen: how many like tiles it stands for
  double activity = 0;
  bool is_extra = false;  // chosen for that, and so not typical
};

// What one block holds.
Archive scan_block(const Observations& block, const Settings& settings);

// What a signal holds.
struct Scan {
  void add(Index signal, Range block, const Archive& scanned, const Settings& settings);

  Index observed = 0, noisy = 0, bends = 0;
  std::vector<Anchor> anchors;
  std::vector<Tile> tiles;
};

// From the tiles of any number of signals. Each excerpt lies within one block. Among very many
// tiles the busiest comes last, so that a rare event has a say in the choice of wavelets, unless
// its block can learn anew.
std::vector<Tile> choose_excerpts(std::vector<Tile> tiles, const Settings& settings);

// A few tiles of these, which are enough for white noise. None if the excerpts hold little more.
std::vector<noise::Samples> first_look(const std::vector<noise::Samples>& excerpts,
                                       const Settings& settings);

}  // namespace cgsws
