// Denoises signals that are in memory, each on its own.
#pragma once

#include "pipeline/estimation.hpp"

namespace cgsws {

struct Channel {
  Signal signal;
  Column mean;
  double sigma = 0;
  Span<const double> noise_sample;
};

// Each channel learns its own model, unless one is given. `finish` is called on any thread.
void estimate_each(const std::shared_ptr<const Settings>& settings,
                   const std::vector<Channel>& channels, std::uint64_t key,
                   const std::shared_ptr<const Model>& model, Job& job,
                   const std::function<void(Index, Estimation&&)>& finish);

}  // namespace cgsws
