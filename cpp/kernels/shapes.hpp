// The loops of the learnt shapes. A patch is `length` samples less their mean, and comes from one
// of several normal slabs of low rank.
#pragma once

#include "kernels/dispatch.hpp"

namespace cgsws {

constexpr Index kPatchTile = 48;       // patches scored at once: three of the widest vectors
constexpr Index kMaxPatchLength = 32;  // the only other length is half of it
constexpr Index kMaxSlabs = 128;
constexpr Index kBlockColumns =
    4;  // are taken at once, so as many spare ones follow the last slab's

// Slab k owns the columns from first[k] up to first[k + 1]: an intercept m, then axes a. Given the
// slab, a patch x has the posterior mean m + sum a (a'x), and the slab's log probability is
// constant[k] + m'x + sum (a'x)^2 / 2, but for a term that all slabs share.
struct SlabsView {
  Index count;
  const Index* first;
  const float* columns;
  const float* constant;
  const float* variance;   // of each sample given the slab: `length` values per slab
  const float* precision;  // the weight of each sample among overlapping patches, likewise
};

// Up to kPatchTile patches, and room to work.
struct PatchTile {
  const float* signal;
  const Index* starts;
  Index count;
  float* means;        // kPatchTile, each less its patch's first sample
  float* projections;  // kPatchTile per column
  float* shares;       // kPatchTile per slab
};

// What EM's start sorts patches by: their energy, and where it lies.
struct PatchTraits {
  Index start;
  float energy, centre;
};

// Sums over overlapping patches, indexed like the signal. `squares` may be null.
struct PatchSums {
  float* weight;
  float* residual;
  float* squares;
};

// The mean of a slab's patches, and the leading eigenvectors of their covariance.
struct PrincipalAxes {
  Index rank;
  float mean[kMaxPatchLength];
  float eigenvalues[kMaxPatchLength];
  float axes[kMaxPatchLength * kMaxPatchLength];  // `length` values each
};

// For patches of one length.
struct PatchKernels {
  void (*describe)(const float* signal, const Index* starts, Index count, PatchTraits*);
  // Fills the tile. Shares are the slabs' posterior probabilities, softened by the temperature.
  void (*score)(const SlabsView&, float temperature, const PatchTile&);
  // Adds a scored tile's residuals to the sums.
  void (*restore)(const SlabsView&, const PatchTile&, const PatchSums&);
  // Finds the eigenvalues above `edge`.
  void (*find_axes)(const float* signal, const Index* starts, Index count, float edge,
                    PrincipalAxes&);
};

struct ShapeKernels {
  PatchKernels half_length, full_length;
};

CGSWS_DISPATCH(ShapeKernels, kShapeKernels, shape_kernels)

}  // namespace cgsws
