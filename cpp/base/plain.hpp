// Plain data that every layer may use, the kernels too.
#pragma once

#include <cstddef>
#include <cstdint>

namespace cgsws {

using Index = std::ptrdiff_t;

constexpr int kMaxLanes = 16;

// The state of one xoshiro128+ generator per vector lane.
struct LaneStreams {
  std::uint32_t words[4][kMaxLanes];
};

}  // namespace cgsws
