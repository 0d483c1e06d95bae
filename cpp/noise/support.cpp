#include "noise/support.hpp"

#include <algorithm>
#include <cstring>
#include <limits>

#include "base/tuning.hpp"
#include "kernels/samples.hpp"

namespace cgsws::noise {
namespace {

constexpr Index kFewestRuns = 12;  // fewer are a signal's few steps, whatever their lengths

// Noise does not stay on a straight line for so many samples.
constexpr Index kFlatRun = 8;

// Flat samples have this many in a row that are in line with their neighbours.
constexpr Index kStraightRun = kFlatRun - 2;

bool is_straight(Span<const double> x, Index k) {
  const double bend = (x[k + 1] - x[k]) - (x[k] - x[k - 1]);
  // Interpolation rounds the times as well as the values.
  return std::abs(bend) <= 4 * std::numeric_limits<double>::epsilon() * std::abs(x[k]) +
                               1e-10 * std::abs(x[k + 1] - x[k]);
}

bool may_be_flat(Span<const double> x) {
  for (Index k = 1; k + 1 < x.size(); k += kStraightRun) {
    if (is_straight(x, k)) return true;
  }
  return false;
}

void clear(Mask& mask, Range range) {
  range = range.within({0, size_of(mask)});
  std::fill(mask.begin() + range.begin, mask.begin() + range.end, 0);
}

// The samples near any touch of an extreme that is held have too little noise.
void clear_clipped(Span<const double> x, Mask& noisy) {
  const auto [lowest, highest] = std::minmax_element(x.begin(), x.end());
  Mask unclipped = noisy;
  for (const double rail : {*lowest, *highest}) {
    bool is_held = false;
    for (Index k = 0; k < x.size(); ++k) is_held = is_held || (x[k] == rail && noisy[k] == 0);
    for (Index k = 0; is_held && k < x.size(); ++k) {
      if (x[k] == rail && noisy[k] != 0) clear(unclipped, Range{k, k + 1}.widened(kFlatRun / 2));
    }
  }
  const auto count = [](const Mask& mask) { return std::count(mask.begin(), mask.end(), 1); };
  // Coarse steps touch their extremes all along.
  if (2 * count(unclipped) > count(noisy)) noisy = unclipped;
}

// The first sample of each run of equal values, and the change that it brings.
struct Runs {
  explicit Runs(Span<const double> values) {
    double before = NAN;
    for (Index k = 0; k < values.size(); ++k) {
      if (std::isnan(values[k]) || values[k] == before) continue;
      if (!starts.empty()) changes.push_back(values[k] - before);
      starts.push_back(k);
      before = values[k];
    }
  }

  std::vector<Index> starts;
  std::vector<double> changes;
};

Index count_ties(Span<const double> values) {
  Index ties = 0;
  for (Index k = 1; k < values.size(); ++k) ties += values[k] == values[k - 1] ? 1 : 0;
  return ties;
}

// Noise leaves many flat stretches where it is held, coarsely rounded, or mostly zero.
bool may_be_flat_by_chance(Span<const double> x) {
  const Runs runs(x);
  if (size_of(runs.changes) < kFewestRuns) return false;
  const Support support(x);
  const auto zeros =
      std::count_if(runs.starts.begin(), runs.starts.end(), [&](Index k) { return x[k] == 0; });
  const auto single_steps =
      std::count_if(runs.changes.begin(), runs.changes.end(),
                    [&](double change) { return std::abs(change) < 1.5 * support.step; });
  Buffer<double> readings(x.begin(), x.end());
  return (support.lowest == 0 && zeros >= kFewestRuns) ||
         2 * single_steps > size_of(runs.changes) || drop_repeats(readings) > 1;
}

NoisySamples find_without_gaps(Span<const double> x) {
  NoisySamples found{Mask(x.size(), 1)};
  if (!may_be_flat(x)) return found;
  const Range inner{1, x.size() - 1};
  for (const Range run : runs_of(inner, [&](Index k) { return is_straight(x, k); })) {
    if (run.size() >= kStraightRun) clear(found.mask, run.widened(1));
  }
  for (const Range run : runs_of({0, x.size()}, [&](Index k) { return found.mask[k] != 0; })) {
    const Range between = run.shifted(-1).within(inner);
    Index bends = 0;
    for (Index k = between.begin; k < between.end; ++k) bends += is_straight(x, k) ? 0 : 1;
    if (2 * bends < std::min(2 * tuning::kFewestNoisyBends, inner.size())) clear(found.mask, run);
  }
  if (std::find(found.mask.begin(), found.mask.end(), 0) == found.mask.end()) return found;
  if (may_be_flat_by_chance(x)) return {Mask(x.size(), 1)};
  found.bends = size_of(runs_of(inner, [&](Index k) { return !is_straight(x, k); }));
  clear_clipped(x, found.mask);
  return found;
}

}  // namespace

Support::Support(Span<const double> values) {
  constexpr double kTolerance = 0.02;  // of a step
  const auto are_multiples = [&](double origin, double unit, double tolerance) {
    return std::none_of(values.begin(), values.end(), [&](double value) {
      const double multiple = (value - origin) / unit;
      return std::abs(multiple - std::rint(multiple)) > tolerance;
    });
  };
  const Extremes extremes = sample_kernels().extremes(values.data(), values.size());
  lowest = extremes.least, highest = extremes.most;
  is_whole = highest < 1e15 && are_multiples(0, 1, 0);
  if (count_ties(values) == 0 || !(highest > lowest)) return;
  double least = HUGE_VAL;
  for (const double change : Runs(values).changes) least = std::min(least, std::abs(change));
  const double finest = (highest - lowest) / std::rint((highest - lowest) / least);
  if (are_multiples(lowest, finest, kTolerance)) step = finest;
}

// Held readings come in runs of about one length, and their noise turns them up and down. Rounding
// leaves runs of all lengths, a staircase hardly turns, and a square wave always does.
Index drop_repeats(Span<double> values) {
  constexpr double kFewestTurns = 0.2, kMostTurns = 0.9;
  if (5 * count_ties(values) < values.size()) return 1;
  auto [starts, changes] = Runs(values);
  const Index count = size_of(changes);
  if (count < kFewestRuns) return 1;
  std::vector<Index> lengths;
  double turns = 0;
  for (Index run = 0; run < count; ++run) {
    // After a gap, a reading may have begun earlier.
    const auto is_sure = [&](Index start) { return start == 0 || !std::isnan(values[start - 1]); };
    if (is_sure(starts[run]) && is_sure(starts[run + 1]))
      lengths.push_back(starts[run + 1] - starts[run]);
    turns += run > 0 && (changes[run] > 0) != (changes[run - 1] > 0) ? 1 : 0;
  }
  if (size_of(lengths) < kFewestRuns / 2) return 1;
  std::sort(lengths.begin(), lengths.end());
  const Index shortest = lengths[lengths.size() / 10], usual = lengths[lengths.size() / 2];
  turns /= static_cast<double>(count);
  if (shortest < 2 || 2 * usual > 3 * shortest || turns < kFewestTurns || turns > kMostTurns)
    return 1;
  starts.push_back(values.size() + usual - 1);
  for (Index run = 0; run <= count; ++run) {  // two readings may be alike
    for (Index k = starts[run] + 1; k < std::min(starts[run + 1], values.size()); ++k)
      if ((k - starts[run]) % usual != 0 || k >= starts[run + 1] - usual / 2) values[k] = NAN;
  }
  return usual;
}

NoisySamples find_noisy(Span<const double> samples, bool are_counts) {
  const auto is_there = [](double value) { return !std::isnan(value); };
  if (are_counts) {
    NoisySamples all{Mask(samples.size())};
    std::transform(samples.begin(), samples.end(), all.mask.begin(), is_there);
    return all;
  }
  if (!sample_kernels().has_nan(samples.data(), samples.size())) return find_without_gaps(samples);
  // Without a branch, since gaps at random would defeat its prediction.
  NoisySamples found{Mask(samples.size())};
  Buffer<double> observed(samples.size());
  Index count = 0;
  for (Index k = 0; k < samples.size(); ++k)
    observed[count] = samples[k], count += found.mask[k] = is_there(samples[k]) ? 1 : 0;
  const NoisySamples among = find_without_gaps({observed.data(), count});
  found.bends = among.bends;
  if (count == 0 || std::memchr(among.mask.data(), 0, count) == nullptr) return found;
  for (Index k = 0, seen = 0; k < samples.size(); ++k)
    if (found.mask[k] != 0) found.mask[k] = among.mask[seen++];
  return found;
}

}  // namespace cgsws::noise
