#include "noise/course.hpp"

#include <cmath>
#include <numeric>

#include "base/tuning.hpp"
#include "noise/spectrogram.hpp"
#include "noise/tracker.hpp"

namespace cgsws::noise {
namespace {

// The cheap look that comes first: whether some run of blocks strays from this variance.
bool strays(const Texture& texture, double variance) {
  constexpr double kMeanLog = -0.333, kSpread = 0.9;  // of a block's power under unit noise
  const double expected = quick_log(variance) + kMeanLog;
  Buffer<double> sums(texture.size() + 1, 0.0);
  for (Index k = 0; k < texture.size(); ++k) {
    const double least = texture.content[k] == kFlat ? 0 : -2.5;
    const double most = texture.content[k] == kNoise ? 2.2 : 0;
    sums[k + 1] = sums[k] + std::clamp(quick_log(texture.high[k]) - expected, least, most);
  }
  for (Index run = 12; run <= std::min<Index>(texture.size(), 768); run *= 2) {
    const auto count = static_cast<double>(run);
    const double limit = std::max(tuning::kStraysBy * kSpread * std::sqrt(count),
                                  0.7 * std::log(tuning::kLouder) * count);
    for (Index k = run; k <= texture.size(); k += run / 4)
      if (std::abs(sums[k] - sums[k - run]) > limit) return true;
  }
  return false;
}

std::vector<Range> runs_between(Span<const double> values, double least, double most) {
  return runs_of({0, values.size()},
                 [&](Index k) { return least < values[k] && values[k] < most; });
}

Buffer<double> tracked_variance(Tracker& tracker, double drift) {
  Buffer<double> variance = tracker.log_variance(drift);
  for (double& value : variance) value = std::exp(value);
  return variance;
}

// Whether a run of blocks is louder than `base` beyond chance, and by noise rather than signal.
bool is_louder_noise(Span<const double> samples, const Texture& texture,
                     Span<const double> variance, Range run, double base) {
  const double chance = tuning::kStraysBy / std::sqrt(static_cast<double>(run.size()));
  if (std::log(mean(variance.slice(run)) / base) < chance) return false;
  std::vector<Index> blocks(run.size());
  std::iota(blocks.begin(), blocks.end(), run.begin);
  if (!texture.is_noise(blocks, variance)) return false;
  // Chirps and lines can be white on the whole, but leave a floor between them.
  const Index first = run.begin * kBlock;
  Trace evened(samples.slice(
      Range{first, std::min(run.end * kBlock, first + 4096)}.within({0, samples.size()})));
  Buffer<double> level(evened.size());
  for (Index k = 0; k < evened.size(); ++k) level[k] = std::sqrt(variance[run.begin + k / kBlock]);
  divide_by_level(evened.values, level, 1);
  // A hiss in the signal, such as a spoken s, leaves the low frequencies as quiet as they were.
  const Spectrogram spectrogram(evened, 64, 128);
  const Range low{3, 9};
  const double error = 1 / std::sqrt(spectrogram.independent_cells(low));
  return noise_power(spectrogram.cells(low), kExponential) >
             tuning::kLouderThroughout * std::exp(-2 * error) &&
         white_level(evened).sigma > 0.75;
}

// Whether most of the power beyond `base` is noise.
bool is_mostly_noise(const Trace& trace, const Texture& texture, Span<const double> variance,
                     double base) {
  Buffer<double> samples;  // in step with the blocks
  for (const Range stretch : trace.stretches) {
    if (stretch.size() < Texture::kFewestSamples) continue;
    const Span<const double> values = trace.slice(stretch);
    samples.insert(samples.end(), values.begin(), values.end());
    samples.resize(round_up(size_of(samples), kBlock), values[values.size() - 1]);
  }
  double noise = 0, signal = 0;
  for (const Range run : runs_between(variance, tuning::kLouder * base, HUGE_VAL)) {
    const double excess = (mean(variance.slice(run)) - base) * static_cast<double>(run.size());
    (is_louder_noise(samples, texture, variance, run, base) ? noise : signal) += excess;
  }
  return noise > signal;
}

double likeliest_drift(Tracker& tracker) {
  double best = 0, highest = -HUGE_VAL;
  for (const double drift : tuning::kDrifts) {
    const double likelihood = tracker.log_likelihood(drift);
    if (likelihood < highest + 2) break;
    best = drift, highest = likelihood;
  }
  return best;
}

// Taking loud noise for quiet leaves it all in, whereas the reverse costs little. So a jump is
// put at the far side of the quiet block.
Buffer<double> level_per_sample(Span<const double> variance, Index block, Index size) {
  const Index count = variance.size();
  const auto edge = [&](Index k) {
    const auto [least, most] =
        std::minmax(variance[std::max<Index>(k - 1, 0)], variance[std::min(k, count - 1)]);
    return std::sqrt(most > 1.5 * least ? most : (least + most) / 2);
  };
  Buffer<double> level(std::max(size, count * block));
  double right = edge(0);
  for (Index k = 0; k < count; ++k) {
    const double left = std::exchange(right, edge(k + 1));
    const double slope = (right - left) / static_cast<double>(block);
    for (Index j = 0; j < block; ++j)
      level[k * block + j] = left + slope * (static_cast<double>(j) + 0.5);
  }
  std::fill(level.begin() + count * block, level.end(), right);
  level.resize(size);
  return level;
}

// For each block: one, but in the runs that are plainly quieter or louder. Nothing if there are
// none.
Buffer<double> plain_departures(Span<const double> samples) {
  Buffer<double> kept;
  for (const Range suspect : suspect_stretches(samples)) {
    const Texture texture(samples.slice(suspect));
    if (!strays(texture, 1)) continue;
    Tracker tracker(texture);
    const Buffer<double> variance = tracked_variance(tracker, tuning::kDrifts[0]);
    const auto keep = [&](Range run) {
      kept.resize(divide_up(samples.size(), kBlock), 1.0);
      std::copy_n(&variance[run.begin], run.size(), &kept[suspect.begin / kBlock + run.begin]);
    };
    for (const Range run : runs_between(variance, tuning::kLouder, HUGE_VAL))
      if (is_louder_noise(samples.slice(suspect), texture, variance, run, 1)) keep(run);
    for (const Range run : runs_between(variance, 0, 0.5)) {
      // Beside a flat stretch, the noise is only clipped.
      const Span<const Content> content = Span<const Content>(texture.content).slice(run);
      const bool is_clipped = std::find(content.begin(), content.end(), kFlat) != content.end();
      if (run.size() >= 2 * tuning::kFewestLoudBlocks && !is_clipped) keep(run);
    }
  }
  return kept;
}

Buffer<double> whole_course(Span<const double> samples, double drift) {
  const Texture texture(samples);
  if (texture.size() < tuning::kFewestLoudBlocks) return {};
  Tracker tracker(texture);
  return tracked_variance(tracker, drift);
}

}  // namespace

Course Course::learn(const Trace& trace, const Texture& texture, bool known_to_change) {
  Course course;
  if (texture.size() < 2 * tuning::kFewestLoudBlocks) return course;
  const double usual = noise_power(texture.power, kBlockPower);
  if (!(usual > 0) || !(known_to_change || strays(texture, usual))) return course;
  // Where a signal fills most blocks, the course would be the signal's.
  if (2 * std::count(texture.content.begin(), texture.content.end(), kSignal) > texture.size())
    return course;
  Tracker tracker(texture);
  const Buffer<double> variance = tracked_variance(tracker, tuning::kDrifts[1]);
  Buffer<double> ordered = variance;
  const double base = quantile(ordered, 0.1);
  if (!known_to_change && !is_mostly_noise(trace, texture, variance, base)) return course;
  const auto [least, most] = std::minmax_element(variance.begin(), variance.end());
  if (*most < tuning::kLouder * *least) return course;
  return {true, likeliest_drift(tracker), std::sqrt(mean(variance)),
          std::sqrt(quantile(ordered, 0.02)), std::sqrt(*most)};
}

Buffer<double> Course::follow(Span<const double> samples, Index stride) const {
  const Trace sums = stride > 1 ? summed(Trace(samples), stride) : Trace();
  const Span<const double> seen = stride > 1 ? Span<const double>(sums.values) : samples;
  Buffer<double> variance = changes ? whole_course(seen, drift) : plain_departures(seen);
  if (variance.empty()) return {};
  for (double& value : variance) value = std::clamp(value, 1e-12, 1e12);
  return level_per_sample(variance, kBlock * stride, samples.size());
}

void Course::save(Archive archive) const {
  archive.put_number("changes", changes ? 1 : 0);
  archive.put_number("drift", drift);
  archive.put("levels", std::vector{typical, quietest, loudest});
}

Course Course::load(const Archive& archive) {
  const std::vector<double>& levels = archive.get("levels", 3, 1e-160, 1e160);
  return {archive.integer("changes", 0, 1) == 1, archive.number("drift", 0, 0.4), levels[0],
          levels[1], levels[2]};
}

Trace summed(const Trace& trace, Index stride) {
  Trace sums;
  const double scale = 1 / std::sqrt(static_cast<double>(stride));
  for (const Range stretch : trace.stretches) {
    Buffer<double> part(stretch.size() / stride);
    for (Index k = 0; k < size_of(part); ++k) {
      const double* first = trace.values.data() + stretch.begin + k * stride;
      part[k] = scale * std::accumulate(first, first + stride, 0.0);
    }
    sums.append(part);
  }
  return sums;
}

void divide_by_level(Span<double> samples, Span<const double> level, Index stride) {
  const Buffer<double> trend = triangle_average(samples, tuning::kTrendHalfWidth * stride);
  double offset = 0, before = 0;
  for (Index k = 0; k < samples.size(); ++k) {
    const double weight = 1 / level[k];
    offset += trend[k] * (weight - before);
    samples[k] = samples[k] * weight - offset;
    before = weight;
  }
}

}  // namespace cgsws::noise
