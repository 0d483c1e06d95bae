// The kernels of the learnt shapes. Compiled once per instruction set, with CGSWS_ISA naming it.
#include "kernels/shapes.hpp"

#include "kernels/lanes.hpp"
#include "kernels/math.hpp"

namespace cgsws::CGSWS_ISA {
namespace {

// The projections of so many vectors of patches on a block of columns stay in registers.
constexpr Index kBlockVectors = 3;
constexpr Index kBlockPatches = kBlockVectors * kLanes;

// One patch, or any other vector of its length.
template <Index Length>
struct Patch {
  static constexpr Index kVectors = Length / kLanes;
  Floats parts[kVectors];

  static CGSWS_INLINE Patch at(const float* samples) {
    Patch patch;
    for (Index v = 0; v < kVectors; ++v) patch.parts[v] = load<Floats>(samples + v * kLanes);
    return patch;
  }
  CGSWS_INLINE void write(float* samples) const {
    for (Index v = 0; v < kVectors; ++v) store(samples + v * kLanes, parts[v]);
  }
  CGSWS_INLINE void add(float factor, const Patch& other) {
    for (Index v = 0; v < kVectors; ++v) parts[v] += factor * other.parts[v];
  }
  CGSWS_INLINE void shift(float by) {
    for (Floats& part : parts) part += by;
  }
  CGSWS_INLINE void scale(float by) {
    for (Floats& part : parts) part *= by;
  }
  [[nodiscard]] CGSWS_INLINE float mean() const {
    Floats sum = parts[0];
    for (Index v = 1; v < kVectors; ++v) sum += parts[v];
    return lane_sum(sum) * (1.0F / Length);
  }
  [[nodiscard]] CGSWS_INLINE float dot(const Patch& other) const {
    Floats sum{};
    for (Index v = 0; v < kVectors; ++v) sum += parts[v] * other.parts[v];
    return lane_sum(sum);
  }
};

// Writes sample i of one vector of patches, less their means, to samples[i * stride]. Measuring
// from the first sample keeps the mean exact under a large offset. Returns the means, so measured.
template <Index Length>
CGSWS_INLINE Floats read_patches(const float* signal, const Index* starts, Index count,
                                 Floats* samples, Index stride) {
  Floats origin{}, sums[2] = {};
  read_windows(signal, starts, count, Length, [&](Index i, Floats values) {
    if (i == 0) origin = values;
    sums[i & 1] += samples[i * stride] = values - origin;
  });
  const Floats mean = (sums[0] + sums[1]) * (1.0F / Length);
  for (Index i = 0; i < Length; ++i) samples[i * stride] -= mean;
  return mean;
}

template <Index Length>
void describe(const float* signal, const Index* starts, Index count, PatchTraits* traits) {
  [[maybe_unused]] const FlushSubnormals flush;
  for (Index first = 0; first < count; first += kLanes) {
    Floats x[Length], energy{}, moment{};
    read_patches<Length>(signal, starts + first, count - first, x, 1);
    for (Index i = 0; i < Length; ++i) {
      energy += x[i] * x[i];
      moment += x[i] * x[i] * static_cast<float>(i);
    }
    const Ints is_usual = (energy > 0) & (moment < __builtin_inff());
    const Floats centre = is_usual ? moment / energy : Floats{};
    energy = is_usual ? energy : Floats{};
    for (Index t = 0; t < smaller<Index>(kLanes, count - first); ++t) {
      traits[first + t] = {starts[first + t], energy[t], centre[t]};
    }
  }
}

// Turns one vector of patches' log probabilities into probabilities. A slab that is far less
// likely than the best gets none, which saves restoring it at no measurable cost.
void normalise(Index slabs, float temperature, float* shares) {
  constexpr float kLeastLog2Odds = -3;
  Floats best = splat(-__builtin_inff());
  for (Index k = 0; k < slabs; ++k) best = larger(best, load<Floats>(shares + k * kPatchTile));
  const float sharpness = 1 / (kLn2 * temperature);
  Floats sum{};
  for (Index k = 0; k < slabs; ++k) {
    const Floats exponent = (load<Floats>(shares + k * kPatchTile) - best) * sharpness;
    const Floats odds = exponent > kLeastLog2Odds ? rough_exp2(exponent) : Floats{};
    store(shares + k * kPatchTile, odds);
    sum += odds;
  }
  const Floats scale = 1.0F / sum;
  for (Index k = 0; k < slabs; ++k) {
    store(shares + k * kPatchTile, load<Floats>(shares + k * kPatchTile) * scale);
  }
}

// A block of patches times kBlockColumns columns.
template <Index Length>
CGSWS_INLINE void project(const Floats (&patches)[Length][kBlockVectors], const float* columns,
                          float* projections) {
  Floats sums[kBlockColumns][kBlockVectors] = {};
#pragma GCC unroll 2
  for (Index i = 0; i < Length; ++i) {
    for (Index c = 0; c < kBlockColumns; ++c) {
      for (Index v = 0; v < kBlockVectors; ++v)
        sums[c][v] += columns[c * Length + i] * patches[i][v];
    }
  }
  for (Index c = 0; c < kBlockColumns; ++c) {
    for (Index v = 0; v < kBlockVectors; ++v) {
      store(projections + c * kPatchTile + v * kLanes, sums[c][v]);
    }
  }
}

// From slab k's projections, while they are in the cache.
CGSWS_INLINE void score_slab(const SlabsView& slabs, Index k, const PatchTile& tile, Index first) {
  const float* projections = tile.projections + first;
  Floats squares[kBlockVectors] = {};
  for (Index c = slabs.first[k] + 1; c < slabs.first[k + 1]; ++c) {
    for (Index v = 0; v < kBlockVectors; ++v) {
      const auto along = load<Floats>(projections + c * kPatchTile + v * kLanes);
      squares[v] += along * along;
    }
  }
  for (Index v = 0; v < kBlockVectors; ++v) {
    const auto linear = load<Floats>(projections + slabs.first[k] * kPatchTile + v * kLanes);
    store(tile.shares + k * kPatchTile + first + v * kLanes,
          slabs.constant[k] + linear + 0.5F * squares[v]);
  }
}

template <Index Length>
void score(const SlabsView& slabs, float temperature, const PatchTile& tile) {
  static_assert(kPatchTile % kBlockPatches == 0);
  [[maybe_unused]] const FlushSubnormals flush;
  Floats blocks[kPatchTile / kBlockPatches][Length][kBlockVectors];
  const Index used = (tile.count + kBlockPatches - 1) / kBlockPatches;
  for (Index t = 0; t < used * kBlockPatches; t += kLanes) {
    const Index first = smaller(t, tile.count - 1);
    Floats* samples = &blocks[t / kBlockPatches][0][t % kBlockPatches / kLanes];
    store(tile.means + t, read_patches<Length>(tile.signal, tile.starts + first, tile.count - first,
                                               samples, kBlockVectors));
  }
  for (Index k = 0, done = 0; k < slabs.count; ++k) {
    for (; done < slabs.first[k + 1]; done += kBlockColumns) {
      for (Index b = 0; b < used; ++b) {
        // NOLINTNEXTLINE(clang-analyzer-security.ArrayBound): a tile has at most kPatchTile
        project<Length>(blocks[b], slabs.columns + done * Length,
                        tile.projections + done * kPatchTile + b * kBlockPatches);
      }
    }
    for (Index b = 0; b < used; ++b) score_slab(slabs, k, tile, b * kBlockPatches);
  }
  for (Index t = 0; t < tile.count; t += kLanes) {
    normalise(slabs.count, temperature, tile.shares + t);
  }
}

// Calls visit(t) for each of `count` patches that has a share.
template <class Visit>
CGSWS_INLINE void for_each_sharer(const float* shares, Index count, Visit visit) {
  std::uint64_t bits = 0;
  for (Index t = 0; t < count; t += kLanes) {
    bits |= std::uint64_t{lane_bits(load<Floats>(shares + t) > 0.0F)} << t;
  }
  bits &= (std::uint64_t{1} << count) - 1;
  for (; bits != 0; bits &= bits - 1) visit(__builtin_ctzll(bits));
}

template <Index Length>
void restore(const SlabsView& slabs, const PatchTile& tile, const PatchSums& sums) {
  [[maybe_unused]] const FlushSubnormals flush;
  using Part = Patch<Length>;
  constexpr int kSums = 3;
  const bool has_squares = sums.squares != nullptr;
  // Summing per patch first spares the overlapping stores, on which the CPU would stall.
  Part patches[kPatchTile], totals[kPatchTile][kSums];
  for (Index t = 0; t < tile.count; ++t) {
    patches[t] = Part::at(tile.signal + tile.starts[t]);
    patches[t].shift(-tile.signal[tile.starts[t]]);
    patches[t].shift(-tile.means[t]);
    for (Part& total : totals[t]) total = {};
  }
  for (Index k = 0; k < slabs.count; ++k) {
    const float* shares = tile.shares + k * kPatchTile;
    const Index first = slabs.first[k], end = slabs.first[k + 1];
    for_each_sharer(shares, tile.count, [&](Index t) {
      Part residual = patches[t];
      residual.add(-1, Part::at(slabs.columns + first * Length));
      for (Index c = first + 1; c < end; ++c) {
        residual.add(-tile.projections[c * kPatchTile + t], Part::at(slabs.columns + c * Length));
      }
      const float share = shares[t];
      for (Index v = 0; v < Part::kVectors; ++v) {
        const Index i = k * Length + v * kLanes;
        const Floats weight = share * load<Floats>(slabs.precision + i), own = residual.parts[v];
        totals[t][0].parts[v] += weight;
        totals[t][1].parts[v] += weight * own;
        if (has_squares) {
          totals[t][2].parts[v] += weight * (load<Floats>(slabs.variance + i) + own * own);
        }
      }
    });
  }
  float* const targets[] = {sums.weight, sums.residual, sums.squares};
  for (Index phase = 0; phase < kMaxLanes; ++phase) {
    for (Index t = phase; t < tile.count; t += kMaxLanes) {
      for (int s = 0; s < kSums && targets[s] != nullptr; ++s) {
        Part sum = Part::at(targets[s] + tile.starts[t]);
        sum.add(1, totals[t][s]);
        sum.write(targets[s] + tile.starts[t]);
      }
    }
  }
}

// A symmetric matrix, row by row.
template <Index Length>
struct Square {
  Patch<Length> rows[Length];

  CGSWS_INLINE float& at(Index i, Index j) { return reinterpret_cast<float*>(rows + i)[j]; }

  // Adds the patches' outer products, but for the blocks above the diagonal.
  void add_products(const Patch<Length>* patches, Index count) {
    constexpr Index kRows = 8;
    for (Index v = 0; v < Patch<Length>::kVectors; ++v) {
      for (Index first = v * kLanes / kRows * kRows; first < Length; first += kRows) {
        Floats sums[kRows] = {};
        for (Index t = 0; t < count; ++t) {
          const float* samples = reinterpret_cast<const float*>(patches + t) + first;
          for (Index r = 0; r < kRows; ++r) sums[r] += samples[r] * patches[t].parts[v];
        }
        for (Index r = 0; r < kRows; ++r) rows[first + r].parts[v] += sums[r];
      }
    }
  }

  // Fills the blocks above the diagonal from those below.
  void mirror() {
    for (Index v = 0; v < Patch<Length>::kVectors; ++v) {
      for (Index u = v + 1; u < Patch<Length>::kVectors; ++u) {
        Floats block[kLanes];
        for (Index r = 0; r < kLanes; ++r) block[r] = rows[u * kLanes + r].parts[v];
        transpose(block);
        for (Index r = 0; r < kLanes; ++r) rows[v * kLanes + r].parts[u] = block[r];
      }
    }
  }

  [[nodiscard]] CGSWS_INLINE Patch<Length> times(const Patch<Length>& vector) const {
    alignas(kBytes) float factors[Length];
    vector.write(factors);
    Patch<Length> even{}, odd{};
    for (Index i = 0; i < Length; i += 2) {
      even.add(factors[i], rows[i]);
      odd.add(factors[i + 1], rows[i + 1]);
    }
    even.add(1, odd);
    return even;
  }

  // Subtracts a b' + b a'.
  CGSWS_INLINE void deflate(const Patch<Length>& a, const Patch<Length>& b) {
    alignas(kBytes) float of_a[Length], of_b[Length];
    a.write(of_a);
    b.write(of_b);
    for (Index i = 0; i < Length; ++i) {
      rows[i].add(-of_a[i], b);
      rows[i].add(-of_b[i], a);
    }
  }

  [[nodiscard]] Index widest() {
    Index widest = 0;
    float most = at(0, 0);
    for (Index i = 1; i < Length; ++i) {
      widest = at(i, i) > most ? i : widest;
      most = larger(at(i, i), most);
    }
    return widest;
  }
};

// Writes the mean of the patches, and by how much their covariance exceeds that of noise
// without its mean.
template <Index Length>
void measure_excess(const float* signal, const Index* starts, Index count, float* mean,
                    Square<Length>& excess) {
  constexpr Index kBatch = 64;
  Patch<Length> batch[kBatch], sum{};
  for (Index first = 0; first < count; first += kBatch) {
    const Index size = smaller(kBatch, count - first);
    for (Index t = 0; t < size; ++t) {
      const float* samples = signal + starts[first + t];
      auto patch = Patch<Length>::at(samples);
      patch.shift(-samples[0]);
      patch.shift(-patch.mean());
      sum.add(1, patch);
      batch[t] = patch;
    }
    excess.add_products(batch, size);
  }
  excess.mirror();
  const float share = 1 / static_cast<float>(count);
  sum.scale(share);
  sum.write(mean);
  for (Index i = 0; i < Length; ++i) {
    excess.rows[i].scale(share);
    excess.rows[i].add(-mean[i], sum);
    excess.rows[i].shift(1.0F / Length);
  }
  for (Index i = 0; i < Length; ++i) excess.at(i, i) -= 1;
}

// A slab keeps a few axes, which one step of the power method finds about as well as fifteen. It
// need not part axes of almost equal variance, since those are shrunk alike.
template <Index Length>
void find_axes(const float* signal, const Index* starts, Index count, float edge,
               PrincipalAxes& found) {
  [[maybe_unused]] const FlushSubnormals flush;
  using Axis = Patch<Length>;
  Square<Length> excess{};
  measure_excess(signal, starts, count, found.mean, excess);
  for (found.rank = 0; found.rank < Length - 1; ++found.rank) {
    const Index widest = excess.widest();
    Axis axis = excess.rows[widest];
    axis.scale(1 / excess.at(widest, widest));
    const Axis raw = axis = excess.times(axis);
    for (Index r = 0; r < found.rank; ++r) {
      const Axis earlier = Axis::at(found.axes + r * Length);
      axis.add(-earlier.dot(raw), earlier);
    }
    axis.scale(1 / __builtin_sqrtf(axis.dot(axis)));
    Axis image = excess.times(axis);
    const float variance = axis.dot(image);
    if (!(variance + 1 > edge)) return;  // also where it is NaN
    found.eigenvalues[found.rank] = variance + 1;
    axis.write(found.axes + found.rank * Length);
    image.add(-variance / 2, axis);
    excess.deflate(axis, image);
  }
}

template <Index Length>
constexpr PatchKernels kPatchKernels = {describe<Length>, score<Length>, restore<Length>,
                                        find_axes<Length>};

}  // namespace

extern const ShapeKernels kShapeKernels = {kPatchKernels<kMaxPatchLength / 2>,
                                           kPatchKernels<kMaxPatchLength>};

}  // namespace cgsws::CGSWS_ISA
