#include "noise/spectrum.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/samples.hpp"
#include "noise/spectrogram.hpp"
#include "noise/statistics.hpp"

namespace cgsws::noise {
namespace {

// The mean of the cells that are noise alone, from those below a cut that follows the estimate.
Band measure(const Spectrogram& spectrogram, Range bins, bool is_alone) {
  constexpr double kCut = 3, kMeanBelowCut = 0.84281;  // of an exponential variate
  constexpr double kMeanOverQuartile = 3.476, kLeast = 1e-30;
  const Span<const double> cells = spectrogram.cells(bins);
  const auto independent = static_cast<double>(cells.size() + spectrogram.frames()) / 2;
  Buffer<double> sorted(cells.begin(), cells.end());
  Band band{
      static_cast<double>(bins.begin + bins.end - 1) / static_cast<double>(2 * spectrogram.bins()),
      is_alone ? mean(cells) + kLeast : quantile(sorted, 0.25) * kMeanOverQuartile,
      std::sqrt(2 / independent), 0};
  for (int round = 0; round < 4 && !is_alone; ++round) {
    const auto [sum, count] =
        sample_kernels().sum_below(cells.data(), cells.size(), kCut * band.power);
    band.power = std::max(sum / count / kMeanBelowCut, kLeast);
    band.strong = 1 - count / static_cast<double>(cells.size());
  }
  return band;
}

// The sum of the sizes of fourth differences, at `count` places that are `step` apart.
double size_of_details(const double* x, Index count, Index step) {
  double sum = 0;
  for (const double* end = x + count * step; x < end; x += step)
    sum += std::abs(x[0] + x[4] - 4 * (x[1] + x[3]) + 6 * x[2]);
  return sum;
}

// A tone's band takes after the stronger of its neighbours, and the others are evened out.
Spectrum without_tones(const Spectrum& bands) {
  Spectrum evened = bands;
  for (Index k = 1; k + 1 < size_of(bands); ++k) {
    const auto [less, more] = std::minmax(bands[k - 1].power, bands[k + 1].power);
    const double own = std::min(bands[k].power, more * std::exp(bands[k].error));
    const double pull = std::min(2 * bands[k].error, 0.5);
    evened[k].power = std::pow(own, 1 - pull) * std::pow(less * more, pull / 2);
  }
  return evened;
}

}  // namespace

// Longer frames take over the lowest bins, into which a strong signal below them leaks.
Spectrum floor_of(Span<const double> samples, Index longest_frame, bool is_alone) {
  constexpr Index kCells = 16384, kFewestFrames = 24, kLeakyBins = 8;
  Index run = 0;
  for (const Range own : observed_runs(samples)) run = std::max(run, own.size());
  const Index most = power_of_two_within(std::min({longest_frame, samples.size() / 4, run}));
  Spectrum bands;
  for (Index frame = std::min(kFirstFrame, most), end = frame / 2; frame >= 16;) {
    const Spectrogram spectrogram(samples, frame, std::max(kCells / frame, kFewestFrames));
    while (end > (frame < most ? kLeakyBins : 2)) {
      const Index width = std::clamp<Index>(end / 6, 1, std::max<Index>(frame / 32, 2));
      bands.push_back(measure(spectrogram, {end - width, end}, is_alone));
      end -= width;
    }
    if (frame == most) break;
    const Index factor = std::min<Index>(most / frame, 4);
    frame *= factor, end *= factor;
  }
  return bands;
}

Filtered filtered_spectrum(Span<const double> samples, double least, double most) {
  constexpr Index kLongestFrame = 512;
  Spectrum bands = without_tones(floor_of(samples, kLongestFrame));
  const auto log_power = [&](Index first, Index count) {
    double sum = 0;
    for (Index k = first; k < first + count; ++k) sum += std::log(bands[k].power);
    return sum / static_cast<double>(count);
  };
  // The highest stretch within those bounds that is about level, and otherwise a power of one.
  // Tones can raise either. So it is at most the shoulder, a flat stretch that is far above any
  // white floor.
  constexpr Index kHalf = 3;  // bands
  constexpr double kLevel = 0.1, kRipple = 2.5, kOverFloor = 100;
  double plateau = 1, shoulder = HUGE_VAL;
  bool is_doubtful =
      size_of(bands) >= 2 * kHalf &&
      std::abs(log_power(kHalf, kHalf) - log_power(0, kHalf)) < kLevel + bands[0].error;
  for (Index first = size_of(bands) - 2 * kHalf; first >= 0; --first) {
    const double upper = log_power(first, kHalf), lower = log_power(first + kHalf, kHalf);
    const double power = std::exp(std::max(upper, lower));
    if (power > least && power < most && lower - upper < kLevel)
      plateau = power, is_doubtful = false;
    const auto [low, high] =
        std::minmax_element(&bands[first], &bands[first] + 2 * kHalf,
                            [](const Band& a, const Band& b) { return a.power < b.power; });
    if (high->power < kRipple * low->power && low->power > kOverFloor * bands[0].power)
      shoulder = power;
  }
  if (shoulder < plateau) plateau = shoulder, is_doubtful = false;
  const auto reaches = [&](const Band& band) {
    return band.power * std::exp(band.error) > plateau;
  };
  if (bands.empty() || reaches(bands[0])) return {};
  const auto knee = std::find_if(bands.begin(), bands.end() - 1, reaches);
  knee->power = plateau;
  bands.erase(knee + 1, bands.end());
  for (Band& band : bands) band.error = 0;  // the filter must follow the knee
  return {bands, is_doubtful};
}

// Towards low frequencies, noise rises gently or ever less steeply. A pulse or a tone sets in
// suddenly, and ends again.
std::optional<Spectrum> steady_spectrum(Span<const double> samples) {
  constexpr Index kOctave = 4;          // bands
  constexpr double kFewestCycles = 48;  // in the record; below, a signal fills every frame
  constexpr double kMostStrong = 0.3, kGentleSlope = 3, kShareOfError = 0.6;
  const auto slope = [](const Band& from, const Band& to) {
    return std::log(to.power / from.power) / std::log(from.frequency / to.frequency);
  };
  Spectrum kept;
  for (const Band& band : without_tones(floor_of(samples, kLongestResponse))) {
    if (size_of(kept) > kOctave) {
      if (band.frequency * static_cast<double>(samples.size()) < 2 * kFewestCycles) break;
      const Band& last = kept.back();
      const double steepest = std::max(slope(kept.end()[-1 - kOctave], last) + 1, kGentleSlope);
      const double excess =
          (slope(last, band) - steepest) * std::log(last.frequency / band.frequency);
      if (band.power > last.power && (band.strong > kMostStrong || excess > 2 * band.error)) break;
    }
    kept.push_back(band);
    kept.back().error *= kShareOfError;
  }
  return kept.empty() ? std::nullopt : std::optional(kept);
}

bool has_noise_above_white(Span<const double> samples) {
  constexpr Index kFewestBands = 6;  // a tone fills fewer
  constexpr double kLeastStrong = 0.015, kMostStrong = 0.25;
  const Spectrum bands = floor_of(samples, kFirstFrame);
  return std::count_if(bands.begin(), bands.end(), [&](const Band& band) {
           return band.power > 2 && band.strong > kLeastStrong && band.strong < kMostStrong;
         }) >= kFewestBands;
}

std::vector<Range> tilted_stretches(Span<const double> samples, double sign, double loudest) {
  constexpr Index kPlaces = 8, kSum = 4, kCell = kPlaces * kSum;
  constexpr double kUsualSize = 6.68;  // of a fourth difference of unit white noise
  constexpr Index kHalfWidth = 6, kFewestCells = 8;
  if (samples.size() < 2 * kFewestCells * kCell) return {};
  Buffer<double> sums(samples.size() / kSum), votes((size_of(sums) - kSum) / kPlaces);
  sample_kernels().sum_fours(samples.data(), size_of(sums), sums.data());
  for (Index c = 0; c < size_of(votes); ++c) {
    const double fine = size_of_details(&samples[c * kCell + 2 * kSum], kPlaces, kSum);
    const double slow = size_of_details(&sums[c * kPlaces], kPlaces, 1);
    const double octaves = sign * std::log2(slow / std::min(fine, kPlaces * kUsualSize * loudest));
    votes[c] = octaves > 0 ? std::min(octaves, 2.0) : 0;  // so a sharp feature counts for little
  }
  votes = triangle_average(votes, kHalfWidth);
  std::vector<Range> stretches;
  for (const Range run : runs_of({0, size_of(votes)}, [&](Index c) { return votes[c] > 1; }))
    if (run.size() >= kFewestCells)
      stretches.push_back({run.begin * kCell,
                           run.end < size_of(votes) ? run.end * kCell + 2 * kSum : samples.size()});
  return stretches;
}

}  // namespace cgsws::noise
