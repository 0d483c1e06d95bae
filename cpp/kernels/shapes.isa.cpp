// The kernels of the learnt shapes. Compiled once per instruction set, with CGSWS_ISA naming it.
#include "kernels/shapes.hpp"

#include "kernels/eigen.hpp"
#include "kernels/math.hpp"

namespace cgsws::CGSWS_ISA {
namespace {

using Columns = Eigen::Map<Eigen::MatrixXf>;
using ConstColumns = Eigen::Map<const Eigen::MatrixXf>;

CGSWS_INLINE float lane_sum(Floats value) {
  return Eigen::Map<Eigen::Array<float, kLanes, 1>>(reinterpret_cast<float*>(&value)).sum();
}

// Measuring from the first sample keeps the mean exact under a large offset.
CGSWS_INLINE void read_patch(const float* samples, Index length, float* patch) {
  const float origin = samples[0];
  Floats sum{};
  for (Index i = 0; i < length; i += kLanes) sum += load<Floats>(samples + i) - origin;
  const float mean = lane_sum(sum) / static_cast<float>(length);
  for (Index i = 0; i < length; i += kLanes) {
    store(patch + i, load<Floats>(samples + i) - origin - mean);
  }
}

// Turns one vector of patches' log probabilities into probabilities.
void normalise(Index slabs, float temperature, float* shares) {
  constexpr float kNegligible = -60;
  auto best = load<Floats>(shares);
  for (Index k = 1; k < slabs; ++k) best = larger(best, load<Floats>(shares + k * kPatchTile));
  const float sharpness = 1 / (kLn2 * temperature);
  Floats sum{};
  for (Index k = 0; k < slabs; ++k) {
    const Floats exponent = (load<Floats>(shares + k * kPatchTile) - best) * sharpness;
    const Floats odds = exp2(exponent > kNegligible ? exponent : splat(kNegligible));  // NaN too
    store(shares + k * kPatchTile, odds);
    sum += odds;
  }
  const Floats scale = 1.0F / sum;
  for (Index k = 0; k < slabs; ++k) {
    store(shares + k * kPatchTile, load<Floats>(shares + k * kPatchTile) * scale);
  }
}

void score(const SlabsView& slabs, float temperature, const PatchTile& tile) {
  const FlushSubnormals flush;
  const Index length = slabs.length, columns = slabs.first[slabs.count];
  for (Index t = 0; t < kPatchTile; ++t) {
    const Index start = tile.starts[smaller(t, tile.count - 1)];
    read_patch(tile.signal + start, length, tile.patches + t * length);
  }
  Columns(tile.projections, kPatchTile, columns).noalias() =
      Columns(tile.patches, length, kPatchTile).transpose() *
      ConstColumns(slabs.columns, length, columns);
  for (Index k = 0; k < slabs.count; ++k) {
    Floats squares[kPatchTile / kLanes] = {};
    for (Index c = slabs.first[k] + 1; c < slabs.first[k + 1]; ++c) {
      for (Index v = 0; v < kPatchTile / kLanes; ++v) {
        const auto along = load<Floats>(tile.projections + c * kPatchTile + v * kLanes);
        squares[v] += along * along;
      }
    }
    for (Index v = 0; v < kPatchTile / kLanes; ++v) {
      const auto linear = load<Floats>(tile.projections + slabs.first[k] * kPatchTile + v * kLanes);
      store(tile.shares + k * kPatchTile + v * kLanes,
            slabs.constant[k] + linear + 0.5F * squares[v]);
    }
  }
  for (Index t = 0; t < tile.count; t += kLanes) {
    normalise(slabs.count, temperature, tile.shares + t);
  }
}

// Calls visit(t) for each patch whose lane is set in chosen(first patch of a vector).
template <class Choose, class Visit>
CGSWS_INLINE void for_chosen(Index count, Choose chosen, Visit visit) {
  constexpr Index kWord = 48;
  for (Index first = 0; first < count; first += kWord) {
    std::uint64_t bits = 0;
    for (Index t = 0; t < kWord; t += kLanes) {
      bits |= std::uint64_t{lane_bits(chosen(first + t))} << t;
    }
    bits &= (std::uint64_t{1} << smaller(count - first, kWord)) - 1;
    for (; bits != 0; bits &= bits - 1) visit(first + __builtin_ctzll(bits));
  }
}

// Systematic sampling: a patch joins a slab where its running sum of shares passes a whole quantum.
void assign(Index slabs, const PatchTile& tile, float quantum, const float* uniforms,
            Membership** list_ends) {
  const FlushSubnormals flush;
  float running[kPatchTile] = {};
  __builtin_memcpy(running, uniforms, tile.count * sizeof(float));
  for (Index k = 0; k < slabs; ++k) {
    const float* shares = tile.shares + k * kPatchTile;
    const auto passes = [&](Index t) {
      const Floats step = smaller(load<Floats>(shares + t) * (1 / quantum), splat(1));
      const Floats sum = load<Floats>(running + t) + step;
      store(running + t, sum >= 1.0F ? sum - 1.0F : sum);
      return sum >= 1.0F;
    };
    for_chosen(tile.count, passes, [&](Index t) {
      *list_ends[k]++ = {static_cast<std::int32_t>(tile.starts[t]), larger(shares[t], quantum)};
    });
  }
}

template <Index kLength>
void restore_patches(const SlabsView& slabs, const PatchTile& tile, float least_share,
                     const PatchSums& sums) {
  constexpr Index kVectors = kLength / kLanes;
  // Summing per patch first spares the overlapping stores, on which the CPU would stall.
  Floats weights[kPatchTile][kVectors] = {}, residuals[kPatchTile][kVectors] = {};
  for (Index k = 0; k < slabs.count; ++k) {
    const float* shares = tile.shares + k * kPatchTile;
    const auto matters = [&](Index t) { return load<Floats>(shares + t) >= least_share; };
    for_chosen(tile.count, matters, [&](Index t) {
      Floats residual[kVectors];
      for (Index v = 0; v < kVectors; ++v) {
        residual[v] = load<Floats>(tile.patches + t * kLength + v * kLanes) -
                      load<Floats>(slabs.columns + slabs.first[k] * kLength + v * kLanes);
      }
      for (Index c = slabs.first[k] + 1; c < slabs.first[k + 1]; ++c) {
        const float along = tile.projections[c * kPatchTile + t];
        for (Index v = 0; v < kVectors; ++v) {
          residual[v] -= along * load<Floats>(slabs.columns + c * kLength + v * kLanes);
        }
      }
      for (Index v = 0; v < kVectors; ++v) {
        const Index i = k * kLength + v * kLanes;
        const Floats weight = shares[t] * load<Floats>(slabs.precision + i);
        weights[t][v] += weight;
        residuals[t][v] += weight * residual[v];
        if (sums.squares == nullptr) continue;
        float* squares = sums.squares + tile.starts[t] + v * kLanes;
        const Floats square = load<Floats>(slabs.variance + i) + residual[v] * residual[v];
        store(squares, load<Floats>(squares) + weight * square);
      }
    });
  }
  for (Index v = 0; v < kVectors; ++v) {
    for (Index phase = 0; phase < kMaxLanes; ++phase) {
      for (Index t = phase; t < tile.count; t += kMaxLanes) {
        const Index i = tile.starts[t] + v * kLanes;
        store(sums.weight + i, load<Floats>(sums.weight + i) + weights[t][v]);
        store(sums.residual + i, load<Floats>(sums.residual + i) + residuals[t][v]);
      }
    }
  }
}

void restore(const SlabsView& slabs, const PatchTile& tile, float least_share,
             const PatchSums& sums) {
  const FlushSubnormals flush;
  if (slabs.length == 16) return restore_patches<16>(slabs, tile, least_share, sums);
  return restore_patches<kMaxPatchLength>(slabs, tile, least_share, sums);
}

// Writes the weighted mean of the patches, and returns their covariance.
Eigen::MatrixXf covariance_of(const float* signal, Index length, const Membership* members,
                              Index count, float* mean) {
  constexpr Index kBatch = 128;
  Eigen::MatrixXf batch(length, kBatch), covariance = Eigen::MatrixXf::Zero(length, length);
  Eigen::Map<Eigen::VectorXf> sum(mean, length);
  sum.setZero();
  float total = 0;
  for (Index first = 0; first < count; first += kBatch) {
    const Index size = smaller(kBatch, count - first);
    for (Index t = 0; t < size; ++t) {
      const Membership& member = members[first + t];
      const float root = __builtin_sqrtf(member.weight);
      float* patch = batch.data() + t * length;
      read_patch(signal + member.start, length, patch);
      for (Index i = 0; i < length; i += kLanes) {
        store(mean + i, load<Floats>(mean + i) + member.weight * load<Floats>(patch + i));
        store(patch + i, root * load<Floats>(patch + i));
      }
      total += member.weight;
    }
    const Columns filled(batch.data(), length, size);
    covariance.noalias() += filled * filled.transpose();
  }
  sum /= total;
  for (Index i = 0; i < length; ++i) covariance.col(i) = covariance.col(i) / total - sum[i] * sum;
  return covariance;
}

// A slab keeps a few axes, which the power method finds many times faster than a full solver. It
// need not part axes of almost equal variance, since those are shrunk alike.
template <int kLength>
void find_axes(const float* covariance, float edge, int steps, PrincipalAxes& found) {
  using Axis = Eigen::Matrix<float, kLength, 1>;
  using Square = Eigen::Matrix<float, kLength, kLength>;
  Square excess = Eigen::Map<const Square>(covariance);  // over the noise, which has no mean
  excess.array() += 1.0F / kLength;
  excess.diagonal().array() -= 1;
  const auto times = [&](const Axis& axis) {
    Axis image = Axis::Zero();
    for (Index i = 0; i < kLength; ++i) image += axis[i] * excess.col(i);
    return image;
  };
  for (found.rank = 0; found.rank < kLength - 1; ++found.rank) {
    Index widest = 0;
    excess.diagonal().maxCoeff(&widest);
    Axis axis = excess.col(widest);
    for (int step = 0; step < steps; ++step) axis = times(axis * (1 / axis.norm()));
    for (Index r = 0; r < found.rank; ++r) {
      const Eigen::Map<const Axis> earlier(found.axes + r * kLength);
      axis -= earlier.dot(axis) * earlier;
    }
    axis *= 1 / axis.norm();
    Axis image = times(axis);
    const float variance = axis.dot(image);
    if (!(variance + 1 > edge)) return;  // also where it is NaN
    found.eigenvalues[found.rank] = variance + 1;
    Eigen::Map<Axis>(found.axes + found.rank * kLength) = axis;
    image -= variance / 2 * axis;
    for (Index i = 0; i < kLength; ++i) excess.col(i) -= axis[i] * image + image[i] * axis;
  }
}

void principal_axes(const float* signal, Index length, const Membership* members, Index count,
                    float edge, int steps, PrincipalAxes& found) {
  const FlushSubnormals flush;
  const Eigen::MatrixXf covariance = covariance_of(signal, length, members, count, found.mean);
  if (length == 16) return find_axes<16>(covariance.data(), edge, steps, found);
  return find_axes<kMaxPatchLength>(covariance.data(), edge, steps, found);
}

}  // namespace

extern const ShapeKernels kShapeKernels = {score, assign, restore, principal_axes};

}  // namespace cgsws::CGSWS_ISA
