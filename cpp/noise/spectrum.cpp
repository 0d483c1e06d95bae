#include "noise/spectrum.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/samples.hpp"
#include "noise/spectrogram.hpp"
#include "noise/statistics.hpp"

namespace cgsws::noise {
namespace {

// A band of a noise sample's spectrum holds about so many cells.
constexpr Index kSampledCells = 200;

// Frequencies are shares of the Nyquist frequency.
struct Band {
  double frequency, power;
  double error;   // of the power's logarithm
  double strong;  // the share of its cells that stand out; noise has a twentieth
};

// The mean of the cells that are noise alone, from those below a cut that follows the estimate.
Band measure(const Spectrogram& spectrogram, Range bins) {
  constexpr double kCut = 3, kMeanBelowCut = 0.84281;  // of an exponential variate
  constexpr double kMeanOverQuartile = 3.476;
  const Span<const double> cells = spectrogram.cells(bins);
  Buffer<double> sorted(cells.begin(), cells.end());
  Band band{
      static_cast<double>(bins.begin + bins.end - 1) / static_cast<double>(2 * spectrogram.bins()),
      quantile(sorted, 0.25) * kMeanOverQuartile,
      std::sqrt(2 / spectrogram.independent_cells(bins)), 0};
  for (int round = 0; round < 4; ++round) {
    const auto [sum, count] =
        sample_kernels().sum_below(cells.data(), cells.size(), kCut * band.power);
    band.power = std::max(sum / count / kMeanBelowCut, 1e-30);
    band.strong = 1 - count / static_cast<double>(cells.size());
  }
  return band;
}

// The power that is there when the signal is not, in bands of about a quarter octave, the highest
// first. Longer frames take over the lowest bins, into which a strong signal below them leaks.
std::vector<Band> floor_of(const Segments& segments, Index longest_frame) {
  constexpr Index kFirstFrame = 64, kCells = 16384, kFewestFrames = 24, kLeakyBins = 8;
  const Index most = std::min({longest_frame, power_of_two_within(segments.size() / 4),
                               power_of_two_within(segments.longest())});
  std::vector<Band> bands;
  for (Index frame = std::min(kFirstFrame, most), end = frame / 2; frame >= 16;) {
    const Spectrogram spectrogram(segments, frame, std::max(kCells / frame, kFewestFrames));
    while (end > (frame < most ? kLeakyBins : 2)) {
      const Index width = std::clamp<Index>(end / 6, 1, std::max<Index>(frame / 32, 2));
      bands.push_back(measure(spectrogram, {end - width, end}));
      end -= width;
    }
    if (frame == most) break;
    const Index factor = std::min<Index>(most / frame, 4);
    frame *= factor, end *= factor;
  }
  // A tone's band takes after the stronger of its neighbours, and the others are evened out.
  std::vector<Band> evened = bands;
  for (Index k = 1; k + 1 < size_of(bands); ++k) {
    const auto [less, more] = std::minmax(bands[k - 1].power, bands[k + 1].power);
    const double own = std::min(bands[k].power, more * std::exp(bands[k].error));
    evened[k].power = std::pow(own, 1 - std::min(2 * bands[k].error, 0.5)) *
                      std::pow(less * more, std::min(2 * bands[k].error, 0.5) / 2);
  }
  return evened;
}

Spectrum rising(const std::vector<Band>& bands, double share_of_error) {
  Spectrum spectrum;
  for (auto band = bands.rbegin(); band != bands.rend(); ++band)
    spectrum.add(band->frequency, band->power, share_of_error * band->error);
  return spectrum;
}

}  // namespace

std::optional<Spectrum> filtered_spectrum(const Segments& segments, double least, double most) {
  constexpr Index kLongestFrame = 512;
  std::vector<Band> bands = floor_of(segments, kLongestFrame);
  const auto log_power = [&](Index first, Index count) {
    double sum = 0;
    for (Index k = first; k < first + count; ++k) sum += std::log(bands[k].power);
    return sum / static_cast<double>(count);
  };
  // The highest stretch within those bounds that is about level, and otherwise a power of one.
  constexpr Index kHalf = 3;  // bands
  constexpr double kLevel = 0.1;
  double plateau = 1;
  for (Index first = size_of(bands) - 2 * kHalf; first >= 0; --first) {
    const double upper = log_power(first, kHalf), lower = log_power(first + kHalf, kHalf);
    const double power = std::exp(std::max(upper, lower));
    if (power > least && power < most && lower - upper < kLevel) plateau = power;
  }
  const auto reaches = [&](const Band& band) {
    return band.power * std::exp(band.error) > plateau;
  };
  if (bands.empty() || reaches(bands[0])) return {};
  const auto knee = std::find_if(bands.begin(), bands.end() - 1, reaches);
  knee->power = plateau;
  bands.erase(knee + 1, bands.end());
  return rising(bands, 0);
}

// Towards low frequencies, noise rises gently or ever less steeply. A pulse or a tone sets in
// suddenly, and ends again.
std::optional<Spectrum> steady_spectrum(const Segments& segments) {
  constexpr Index kLongestFrame = 2048, kOctave = 4;  // the second in bands
  constexpr double kFewestCycles = 48;  // in the record; below, a signal fills every frame
  constexpr double kMostStrong = 0.3, kGentleSlope = 3;
  const auto slope = [](const Band& from, const Band& to) {
    return std::log(to.power / from.power) / std::log(from.frequency / to.frequency);
  };
  std::vector<Band> kept;
  for (const Band& band : floor_of(segments, kLongestFrame)) {
    if (size_of(kept) > kOctave) {
      if (band.frequency * static_cast<double>(segments.size()) < 2 * kFewestCycles) break;
      const Band& last = kept.back();
      const double steepest = std::max(slope(kept.end()[-1 - kOctave], last) + 1, kGentleSlope);
      const double excess =
          (slope(last, band) - steepest) * std::log(last.frequency / band.frequency);
      if (band.power > last.power && (band.strong > kMostStrong || excess > 2 * band.error)) break;
    }
    kept.push_back(band);
  }
  return kept.empty() ? std::nullopt : std::optional(rising(kept, 0.5));
}

Spectrum sampled_spectrum(const Segments& noise) {
  const Index frame = std::clamp<Index>(power_of_two_within(noise.longest() / 2), 16, 4096);
  const Spectrogram spectrogram(noise, frame, 64, Spectrogram::Trend::kLessMean);
  const Buffer<double> power = spectrogram.mean_spectrum();
  const Index bins = spectrogram.bins();
  // A band has enough cells for its mean, unless it would then span over half an octave.
  const Index enough = divide_up(kSampledCells, std::max<Index>(spectrogram.frames(), 1));
  Spectrum spectrum;
  for (Index first = 1, width = 0; first < bins; first += width) {
    const Index narrowest = std::min(std::max(first / 2, enough / 16), enough);
    width = std::max({std::min(first / 6, bins / 32), narrowest, Index{1}});
    if (bins - first < 2 * width) width = bins - first;
    const double middle =
        static_cast<double>(2 * first + width - 1) / static_cast<double>(2 * bins);
    spectrum.add(middle, std::max(mean({&power[first], width}), 1e-30),
                 1 / std::sqrt(spectrogram.independent_cells({first, first + width})));
  }
  return spectrum;
}

}  // namespace cgsws::noise
