#include "pipeline/scan.hpp"

#include <cstring>

#include "base/constants.hpp"
#include "kernels/samples.hpp"
#include "noise/statistics.hpp"
#include "pipeline/completion/bridging.hpp"

namespace cgsws {
namespace {

// A longer signal is learnt from this many excerpts of this length, evenly spread.
constexpr Index kExcerpts = 12, kExcerpt = 4096;
constexpr Index kFastExcerpts = 6, kFastExcerpt = 2048;

constexpr double kMostPassedOver = 8;  // tiles to an excerpt, among which no event is too rare

Index tile_size(const Settings& settings) {
  return settings.wavelets.fast ? kFastExcerpt : kExcerpt;
}

// The largest step between sums of four samples or of sixteen, for equal noise.
double activity_of(Span<const double> samples) {
  const SampleKernels& kernels = sample_kernels();
  Buffer<double> fours(samples.size() / 4), sixteens(samples.size() / 16);
  kernels.sum_fours(samples.data(), size_of(fours), fours.data());
  kernels.sum_fours(fours.data(), size_of(sixteens), sixteens.data());
  return std::max(kernels.largest_step(fours.data(), size_of(fours)),
                  kernels.largest_step(sixteens.data(), size_of(sixteens)));
}

std::vector<double> find_anchors(const Observations& block) {
  const Index size = block.range.size();
  std::vector<double> anchors;
  const auto add = [&](Index k) {
    if (k >= 0 && k < size && !std::isnan(block.values[k]))
      anchors.insert(anchors.end(), {static_cast<double>(block.range.begin + k), block.values[k]});
  };
  add(0);
  for (const Range gap : gaps_of(block))
    if (gap.size() >= tuning::kLongGap || gap.begin == 0 || gap.end == size)
      add(gap.begin - 1), add(gap.end);
  add(size - 1);
  return anchors;
}

// Tiles that follow each other in one block, as one.
std::vector<Tile> joined(const std::vector<Tile>& tiles) {
  std::vector<Tile> wholes;
  for (const Tile& tile : tiles) {
    if (wholes.empty() || wholes.back().signal != tile.signal) {
      wholes.push_back(tile);
    } else {
      wholes.back().range.end = tile.range.end;
      wholes.back().noisy += tile.noisy;
    }
  }
  return wholes;
}

// The tiles that hold one of the noisy samples from each of `count` equal parts. Its place in the
// part turns by the golden ratio, since a fixed stride could lock on to a period of the signal.
std::vector<Tile> take_evenly(const std::vector<Tile>& tiles, Index count) {
  double total = 0, passed = 0, part = 0;
  for (const Tile& tile : tiles) total += static_cast<double>(tile.noisy);
  const double stride = total / static_cast<double>(count);
  std::vector<Tile> chosen;
  for (const Tile& tile : tiles) {
    passed += static_cast<double>(tile.noisy);
    const double first = part;
    while ((part + std::fmod(0.5 + part * kGoldenTurn, 1)) * stride < passed) ++part;
    if (part == first) continue;
    chosen.push_back(tile);
    chosen.back().weight =
        std::max((part - first) * stride / static_cast<double>(tile.range.size()), 1.0);
  }
  return chosen;
}

}  // namespace

Archive scan_block(const Observations& block, const Settings& settings) {
  const Span<const double> samples(block.values);
  const noise::NoisySamples found =
      noise::find_noisy(samples, settings.noise.kind == NoiseKind::kPoisson);
  const Range all{0, samples.size()};
  const bool is_all_noisy = std::memchr(found.mask.data(), 0, found.mask.size()) == nullptr;
  const Index observed = is_all_noisy ? all.size() : noise::count_observed(samples);
  std::vector<double> noisy, activity;
  for (const Range tile : cut(all, tile_size(settings))) {
    const auto first = found.mask.begin() + tile.begin;
    noisy.push_back(static_cast<double>(is_all_noisy ? tile.size()
                                                     : std::count(first, first + tile.size(), 1)));
    activity.push_back(settings.blends ? 0 : activity_of(samples.slice(tile)));
  }
  Archive scanned;
  scanned.put("counts", std::vector{observed, found.bends});
  scanned.put("noisy", noisy);
  scanned.put("activity", activity);
  scanned.put("anchors", find_anchors(block));
  return scanned;
}

void Scan::add(Index signal, Range block, const Archive& scanned, const Settings& settings) {
  observed += static_cast<Index>(scanned.raw("counts").at(0));
  bends += static_cast<Index>(scanned.raw("counts").at(1));
  const std::vector<double>& counts = scanned.raw("noisy");
  const std::vector<Range> ranges = cut(block, tile_size(settings));
  for (std::size_t i = 0; i < ranges.size(); ++i) {
    tiles.push_back(
        {signal, ranges[i], static_cast<Index>(counts.at(i)), 1, scanned.raw("activity").at(i)});
    noisy += tiles.back().noisy;
  }
  for (const Anchor& anchor : to_anchors(scanned.raw("anchors"))) anchors.push_back(anchor);
}

std::vector<Anchor> to_anchors(const std::vector<double>& pairs) {
  std::vector<Anchor> anchors;
  for (std::size_t i = 0; i + 1 < pairs.size(); i += 2) {
    anchors.push_back({static_cast<Index>(pairs[i]), pairs[i + 1]});
  }
  return anchors;
}

std::vector<noise::Samples> first_look(const std::vector<noise::Samples>& excerpts,
                                       const Settings& settings) {
  const Index count = settings.wavelets.fast ? 3 : 4;
  std::vector<Tile> tiles;
  Index observed = 0;
  for (Index e = 0; e < size_of(excerpts); ++e) {
    const Span<const double> values = excerpts[e].values;
    for (const Range range : cut({0, values.size()}, tile_size(settings)))
      observed +=
          tiles.emplace_back(Tile{e, range, noise::count_observed(values.slice(range))}).noisy;
  }
  std::vector<noise::Samples> few;
  if (2 * observed < 3 * count * tile_size(settings)) return few;
  for (const Tile& tile : take_evenly(tiles, count)) {
    const auto part = [&](auto all) { return all.empty() ? all : all.slice(tile.range); };
    const auto& [values, weights, times] = excerpts[tile.signal];
    few.push_back({part(values), part(weights), part(times)});
  }
  return few;
}

std::vector<Tile> choose_excerpts(std::vector<Tile> tiles, const Settings& settings) {
  Index samples = 0;
  for (const Tile& tile : tiles) samples += tile.range.size();
  if (!Layout(samples, settings).is_long()) {
    tiles = joined(tiles);
    const auto is_silent = [](const Tile& tile) { return tile.noisy == 0; };
    tiles.erase(std::remove_if(tiles.begin(), tiles.end(), is_silent), tiles.end());
    return tiles;
  }
  const Index budget = tile_size(settings) * (settings.wavelets.fast ? kFastExcerpts : kExcerpts);
  const Index count = std::max<Index>((budget * size_of(tiles) + samples / 2) / samples, 1);
  std::vector<Tile> chosen = take_evenly(tiles, count);
  Tile busiest = *std::max_element(tiles.begin(), tiles.end(), [](const Tile& a, const Tile& b) {
    return a.activity < b.activity;
  });
  busiest.is_extra = true;
  if (!settings.blends && busiest.noisy > 0 && chosen[0].weight > kMostPassedOver)
    chosen.push_back(busiest);
  return chosen;
}

}  // namespace cgsws
