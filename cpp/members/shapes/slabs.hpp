// A mixture of normal slabs of low rank, for patches under unit noise.
#pragma once

#include "base/archive.hpp"
#include "base/span.hpp"
#include "kernels/shapes.hpp"

namespace cgsws {

constexpr Index kLeastPatches = 4;  // fewer make no slab

class Slabs {
 public:
  explicit Slabs(Index length) : length_(length), columns_(kBlockColumns * length) {}

  // Adds the slab that these patches of the signal suggest, unless they are too few.
  void add(const float* signal, Span<const Index> starts);

  [[nodiscard]] Index length() const { return length_; }
  [[nodiscard]] Index count() const { return size_of(constant_); }
  [[nodiscard]] SlabsView view() const;
  [[nodiscard]] const PatchKernels& kernels() const {
    return length_ < kMaxPatchLength ? shape_kernels().half_length : shape_kernels().full_length;
  }

  // Calls visit(tile) on each tile of patches, once it is scored.
  template <class Visit>
  void score(const float* signal, Span<const Index> starts, float temperature, Visit visit) const {
    struct alignas(kMaxLanes * sizeof(float)) Row {
      float values[kPatchTile];
    };
    Buffer<Row> rows(1 + count() + first_.back() + kBlockColumns);
    for (Index first = 0; first < starts.size(); first += kPatchTile) {
      const PatchTile tile{
          signal,         &starts[first],           std::min(kPatchTile, starts.size() - first),
          rows[0].values, rows[1 + count()].values, rows[1].values};
      kernels().score(view(), temperature, tile);
      visit(tile);
    }
  }

  void save(Archive archive) const;
  void load(const Archive& archive);

 private:
  // Ends a slab after `rank` axes.
  void close_slab(Index rank, float constant);

  Index length_;
  std::vector<Index> first_{0};
  std::vector<float> columns_, constant_, variance_, precision_;
};

}  // namespace cgsws
