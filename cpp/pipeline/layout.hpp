// How a signal is cut up.
//
// A short signal is one block. In a long one, the fine octaves are worked block by block, each read
// with a halo, and the coarse octaves in a decimated copy of the whole.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <vector>

#include "base/tuning.hpp"
#include "pipeline/settings.hpp"

namespace cgsws {

// `range` in parts of this size. The last takes up a remainder of under half a part.
inline std::vector<Range> cut(Range range, Index size) {
  std::vector<Range> parts(std::max<Index>((range.size() + size / 2) / size, 1));
  for (Index k = 0; k < size_of(parts); ++k)
    parts[k] = Range{k * size, (k + 1) * size}.shifted(range.begin);
  parts.back().end = range.end;
  return parts;
}

struct Layout {
  // No model reaches further than this halo covers.
  static constexpr Index kWidestHalo = 8 * tuning::kHalo;

  Layout(Index samples, const Settings& settings)
      : length(samples), periodic(settings.periodic), octaves(settings.wavelets.depth(samples)) {
    const Index size = settings.wavelets.fast ? tuning::kFastBlock : tuning::kBlock;
    // Without shifts, the join between fine and coarse octaves would show.
    blocks = cut({0, length}, settings.wavelets.invariant ? size : length);
  }

  [[nodiscard]] bool is_long() const { return blocks.size() > 1; }
  [[nodiscard]] bool is_decimated() const { return is_long() && octaves > tuning::kBlockOctaves; }

  // A block with its halo, for a model that reaches so much further than the wavelets.
  [[nodiscard]] Range window(Range block, Index reach) const {
    if (!is_long()) return block;
    const Range wide =
        block.widened(std::min(round_up(tuning::kHalo + reach, tuning::kHalo), kWidestHalo));
    return periodic ? wide : wide.within({0, length});
  }

  [[nodiscard]] Range block_in(Range window) const {
    return *std::partition_point(blocks.begin(), blocks.end() - 1,
                                 [&](Range one) { return one.begin < window.begin; });
  }

  // What a window makes of its own samples fades out towards the joins of its block. There only the
  // model counts, which the neighbours share, so no seam shows.
  [[nodiscard]] Eigen::ArrayXf fading(Range window, float width) const {
    const Range block = block_in(window);
    return Eigen::ArrayXf::NullaryExpr(window.size(), [&](Index k) {
      const Index before = block.begin > 0 || periodic ? window.begin + k - block.begin : length;
      const Index after = block.end < length || periodic ? block.end - window.begin - k : length;
      return std::clamp(static_cast<float>(std::min(before, after)) / width, 0.0F, 1.0F);
    });
  }

  Index length;
  bool periodic;
  int octaves;
  std::vector<Range> blocks;
};

}  // namespace cgsws
