#include "members/shapes/learning.hpp"

#include <cmath>

#include "base/selection.hpp"

namespace cgsws {
namespace {

// EM's start. A patch whose energy is within so many deviations of the noise's is quiet.
constexpr float kQuietDeviations = 0.5F;

// The number of slabs is a multiple of a power of that of the patches that are not quiet, up to a
// limit. Half as many add up to 2% to the error.
constexpr double kSlabsFactor = 0.17, kSlabsGrowth = 0.6, kMostSlabs = 25;

using Groups = std::vector<Buffer<Index>>;  // where the patches of each slab start

// Moves the `count` patches that are lowest in a trait from `patches` to the result.
Span<PatchTraits> take_lowest(Span<PatchTraits>& patches, Index count, float PatchTraits::* trait) {
  select_rank(patches, count, [&](const PatchTraits& patch) { return patch.*trait; });
  return std::exchange(patches, patches.slice({count, patches.size()})).slice({0, count});
}

void add_group(Span<const PatchTraits> patches, Groups& groups) {
  Buffer<Index>& group = groups.emplace_back(patches.size());
  for (Index k = 0; k < patches.size(); ++k) group[k] = patches[k].start;
}

// EM's start. Each tier of energy takes the weaker half of the patches that are left, so that rare
// strong events get slabs of their own, and is parted by where the energy lies. Patches that look
// like noise share one.
Groups first_groups(const Corpus& corpus, Span<const Index> starts, const Slabs& slabs) {
  const auto size = static_cast<float>(slabs.length());
  Buffer<PatchTraits> all(starts.size());
  slabs.kernels().describe(corpus.data(), starts.data(), size_of(starts), all.data());
  const float noise = size + kQuietDeviations * std::sqrt(2 * size);
  const auto quiet = [&](const PatchTraits& patch) { return patch.energy < noise; };
  const Index quiet_count = move_forward(Span<PatchTraits>(all), quiet);
  Groups groups;
  add_group({all.data(), quiet_count}, groups);
  Span<PatchTraits> left(all.data() + quiet_count, size_of(all) - quiet_count);
  const Index active = left.size() * corpus.places() / size_of(all);
  const double wanted = std::clamp(kSlabsFactor * std::pow(active, kSlabsGrowth), 1.0, kMostSlabs);
  const Index tiers = std::lround(std::sqrt(wanted));
  for (Index to_come = tiers; to_come > 0; --to_come) {
    auto tier = take_lowest(left, left.size() / std::min<Index>(to_come, 2), &PatchTraits::energy);
    for (Index parts = std::lround(wanted / static_cast<double>(tiers)); parts > 0; --parts) {
      add_group(take_lowest(tier, tier.size() / parts, &PatchTraits::centre), groups);
    }
  }
  return groups;
}

// Each patch joins one slab, drawn by their shares. Weighing it among several gains nothing.
Groups expect(const Corpus& corpus, Span<const Index> starts, const Slabs& slabs, Random& random) {
  Groups groups(slabs.count());
  for (Buffer<Index>& group : groups) group.reserve(starts.size() / 2);
  slabs.score(corpus.data(), starts, 1, [&](const PatchTile& tile) {
    float left[kPatchTile];
    int drawn[kPatchTile] = {};
    for (float& uniform : left) uniform = static_cast<float>(random.uniform());
    for (Index k = 0; k + 1 < slabs.count(); ++k) {
      for (Index t = 0; t < kPatchTile; ++t) {
        left[t] -= tile.shares[k * kPatchTile + t];
        drawn[t] += static_cast<int>(left[t] > 0);
      }
    }
    for (Index t = 0; t < tile.count; ++t) groups[drawn[t]].push_back(tile.starts[t]);
  });
  return groups;
}

// The patches of a rare event are too few for slabs, and would then spoil that of the noise. So
// they share one, with those that overlap them.
void pool_rare(const Corpus& corpus, Index length, Groups& groups) {
  Buffer<Index> rare;
  for (Buffer<Index>& group : groups) {
    if (size_of(group) >= kLeastPatches) continue;
    for (const Index start : std::exchange(group, {}))
      for (Index k = start - length / 2; k < start + length / 2; ++k)
        rare.push_back(std::clamp<Index>(k, 0, corpus.size() - length));
  }
  std::sort(rare.begin(), rare.end());
  groups.emplace_back(rare.begin(), std::unique(rare.begin(), rare.end()));
}

}  // namespace

// A step takes a multiple of the root of the number of patches: of 4,096, the very last takes all.
// Twice as many gain about 1%. The start takes a higher power, since it needs no scores, and a rare
// shape that it misses gets no slab.
void learn_slabs(const Corpus& corpus, Slabs& slabs, Job& job) {
  constexpr double kStartGrowth = 0.7;
  const std::vector<double> for_trial{3, 23}, for_signal{15, 15, 64};
  const std::vector<double>& steps = slabs.count() == 0 ? for_trial : for_signal;
  Random random(steps.size());
  job.in_turn(size_of(steps), [&](Index step, Job& /*part*/) {
    const bool is_start = slabs.count() == 0;
    const double most = steps[step] * std::pow(corpus.places(), is_start ? kStartGrowth : 0.5);
    const Buffer<Index> starts = corpus.sample(std::lround(most), random);
    Groups groups =
        is_start ? first_groups(corpus, starts, slabs) : expect(corpus, starts, slabs, random);
    pool_rare(corpus, slabs.length(), groups);
    slabs = Slabs(slabs.length());
    for (const Buffer<Index>& group : groups) slabs.add(corpus.data(), group);
  });
}

}  // namespace cgsws
