// Plain data that every layer may use, the kernels too.
#pragma once

#include <cstddef>
#include <cstdint>

namespace cgsws {

using Index = std::ptrdiff_t;

constexpr int kMaxLanes = 16;

}  // namespace cgsws
