#include "members/shapes/learning.hpp"

#include <cmath>
#include <numeric>

#include "base/selection.hpp"
#include "base/variates.hpp"

namespace cgsws {
namespace {

// EM's start. A patch whose energy is within so many deviations of the noise's is quiet.
constexpr float kQuietDeviations = 0.5F;

// The number of slabs for 1,024 patches that are not quiet, its growth and its limit. Half as many
// add up to 2% to the error, and twice as many gain nothing.
constexpr double kSlabsPer1024 = 11, kSlabsGrowth = 0.6, kMostSlabs = 22;

// Tiers of energy over slabs per tier. More tiers suit rare peaks, and fewer suit steady rhythms.
constexpr double kTierRatio = 1.5;

// EM's steps for the trial, and then on the signal itself. Ten gain under 0.5%.
constexpr int kTrialSteps = 3, kFinalSteps = 2;

// Patches in the last step of each; earlier steps take half. The very last takes half of all the
// patches, up to a limit. Twice as many gain about 1%, or 3% where a signal repeats exactly.
constexpr Index kTrialPatches = 3072, kFinalPatches = 4096, kMostPatches = 16384;

// Smaller shares are rounded at random, so a patch joins at most four slabs, or two where there are
// patches to spare. That costs 0.2%.
constexpr float kShareQuantum = 0.25F, kCoarseShareQuantum = 0.5F;

using Groups = std::vector<Buffer<Membership>>;

// The excerpts end to end.
struct Corpus {
  Buffer<float> signal;
  std::vector<Range> runs;  // of the places where a patch can start
  Index patches = 0;

  Corpus(const Excerpts& excerpts, Index length) {
    for (const Span<const float> excerpt : excerpts) {
      runs.push_back(Range{0, excerpt.size() - length + 1}.shifted(size_of(signal)));
      patches += runs.back().size();
      signal.insert(signal.end(), excerpt.begin(), excerpt.end());
    }
  }

  // One start at random from each of up to `most` equal parts. A fixed stride could lock on to a
  // period of the signal.
  [[nodiscard]] Buffer<Index> sample(Index most, Random& random) const {
    Buffer<Index> chosen(std::min(most, patches));
    const double part = static_cast<double>(patches) / static_cast<double>(chosen.size());
    auto run = runs.begin();
    for (Index k = 0, passed = 0; k < size_of(chosen); ++k) {
      const double place = (static_cast<double>(k) + (part > 1 ? random.uniform() : 0)) * part;
      const Index number = std::min(static_cast<Index>(place), patches - 1);
      while (number - passed >= run->size()) passed += run++->size();
      chosen[k] = run->begin + number - passed;
    }
    return chosen;
  }
};

// Halves the patches again and again, by where their energy lies and by how rough they are.
void divide(Span<PatchTraits> patches, Index parts, int depth, Groups& groups) {
  if (parts <= 1) {
    Buffer<Membership>& group = groups.emplace_back(patches.size());
    for (Index k = 0; k < patches.size(); ++k) group[k] = {patches[k].start, 1};
    return;
  }
  const auto trait = depth % 2 == 0 ? &PatchTraits::centre : &PatchTraits::roughness;
  const Index middle = patches.size() * (parts / 2) / parts;
  select_rank(patches, middle, [&](const PatchTraits& patch) { return patch.*trait; });
  divide(patches.slice({0, middle}), parts / 2, depth + 1, groups);
  divide(patches.slice({middle, patches.size()}), parts - parts / 2, depth + 1, groups);
}

// EM's start. Each tier of energy takes the weaker half of the patches that are left, so that rare
// strong events get slabs of their own. Patches that look like noise share one.
Groups first_groups(const Corpus& corpus, Span<const Index> starts, Index length) {
  const auto size = static_cast<float>(length);
  Buffer<PatchTraits> all(starts.size());
  shape_kernels().describe(corpus.signal.data(), length, starts.data(), size_of(starts),
                           all.data());
  const float noise = size + kQuietDeviations * std::sqrt(2 * size);
  const auto quiet = [&](const PatchTraits& patch) { return patch.energy < noise; };
  Range left{move_forward(Span<PatchTraits>(all), quiet), size_of(all)};
  Groups groups;
  divide(Span<PatchTraits>(all).slice({0, left.begin}), 1, 0, groups);
  const double active =
      static_cast<double>(left.size() * corpus.patches) / static_cast<double>(all.size());
  const double wanted =
      std::clamp<double>(kSlabsPer1024 * std::pow(active / 1024, kSlabsGrowth), 1, kMostSlabs);
  const auto tiers = std::max<Index>(std::lround(std::sqrt(wanted * kTierRatio)), 1);
  const Index parts = std::lround(wanted / static_cast<double>(tiers));
  for (Index tier = 1; tier <= tiers; ++tier) {
    const Index end = tier == tiers ? left.end : left.begin + left.size() / 2;
    select_rank(Span<PatchTraits>(all).slice(left), end - left.begin,
                [](const PatchTraits& patch) { return patch.energy; });
    divide(Span<PatchTraits>(all).slice({left.begin, end}), parts, 0, groups);
    left.begin = end;
  }
  return groups;
}

Groups expect(const Corpus& corpus, Span<const Index> starts, const Slabs& slabs, Random& random) {
  const float quantum = corpus.patches > kTrialPatches / 2 ? kCoarseShareQuantum : kShareQuantum;
  Groups groups(slabs.count());
  std::vector<Index> sizes(slabs.count());
  std::vector<Membership*> ends(slabs.count());
  slabs.score(corpus.signal.data(), starts, 1, [&](const PatchTile& tile) {
    float uniforms[kPatchTile];
    for (float& uniform : uniforms) uniform = static_cast<float>(random.uniform());
    for (Index k = 0; k < slabs.count(); ++k) {
      if (sizes[k] + kPatchTile > size_of(groups[k])) groups[k].resize(4 * (sizes[k] + kPatchTile));
      ends[k] = &groups[k][sizes[k]];
    }
    shape_kernels().assign(slabs.count(), tile, quantum, uniforms, ends.data());
    for (Index k = 0; k < slabs.count(); ++k) sizes[k] = ends[k] - groups[k].data();
  });
  for (Index k = 0; k < slabs.count(); ++k) groups[k].resize(sizes[k]);
  return groups;
}

}  // namespace

void learn_slabs(const Excerpts& excerpts, Slabs& slabs, Job& job) {
  const Index length = slabs.length();
  const Corpus corpus(excerpts, length);
  const bool afresh = slabs.count() == 0;
  const int steps = afresh ? kTrialSteps : kFinalSteps;
  const Index last_patches = afresh ? kTrialPatches : kFinalPatches;
  Random random(afresh ? 1 : 2);
  for (int step = 1; step <= steps; ++step) {
    Index most = step < steps ? last_patches / 2 : last_patches;
    if (!afresh && step == steps) most = std::clamp(corpus.patches / 2, most, kMostPatches);
    const Buffer<Index> starts = corpus.sample(most, random);
    const Groups groups = slabs.count() == 0 ? first_groups(corpus, starts, length)
                                             : expect(corpus, starts, slabs, random);
    slabs = Slabs(length);
    for (const Buffer<Membership>& group : groups) slabs.add(corpus.signal.data(), group);
    job.reach(static_cast<double>(step) / steps);
  }
}

}  // namespace cgsws
