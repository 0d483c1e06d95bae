#include "pipeline/settings.hpp"

namespace cgsws {
namespace {

constexpr Index kMostSweeps = 1 << 30;

bool flag(const Archive& options, const std::string& name) {
  return options.integer(name, 0, 1) == 1;
}

WaveletSettings read_wavelets(const Archive& options) {
  const double floor = options.number("floor", 0, Archive::kLargestFloat);
  const Index sweeps = options.integer("sweeps", 1, kMostSweeps);
  WaveletSettings settings{
      {},
      static_cast<Method>(options.integer("method", 0, 2)),
      flag(options, "invariant"),
      flag(options, "fast"),
      static_cast<int>(options.integer("coarsest", 0, 62)),
      {sweeps, options.integer("burn_in", 0, sweeps - 1), options.integer("chains", 1, kMostSweeps),
       flag(options, "checked"), options.number("a", 0, Archive::kLargestFloat),
       options.number("w", 3, Archive::kLargestFloat),
       floor > 0 ? std::optional(floor) : std::nullopt}};
  do {
    const Filter filter =
        make_filter(options.get("taps/" + std::to_string(settings.wavelets.size())));
    settings.wavelets.push_back(std::make_shared<Wavelet>(filter));
  } while (options.has("taps/" + std::to_string(settings.wavelets.size())));
  return settings;
}

}  // namespace

Settings::Settings(const Archive& options)
    : source(options),
      wavelets(read_wavelets(options.folder("wavelets"))),
      noise{static_cast<NoiseKind>(options.integer("noise/kind", 0, 3)),
            static_cast<SigmaGuess>(options.integer("noise/guess", 0, 2)),
            options.number("noise/guessed_sigma", 0, Archive::kLargestDouble),
            make_filter(options.get("noise/taps")),
            flag(options, "outliers"),
            wavelets.fast,
            options.number("noise/hum", 0, 0.5),
            options.number("noise/rate", 0, Archive::kLargestDouble)},
      periods(options.get("periods", Archive::kAnySize, 0)),
      likely_periods(options.get("likely_periods", Archive::kAnySize, 0)),
      timescale(options.number("timescale", 0, Archive::kLargestFloat)),
      derivative(static_cast<int>(options.integer("derivative", 0, 2))),
      side(static_cast<int>(options.integer("side", -1, 1))),
      periodic(flag(options, "periodic")),
      outliers(flag(options, "outliers")),
      smooths(flag(options, "smooths")),
      blends(flag(options, "blends")),
      keeps_spread(flag(options, "keeps_spread")) {}

}  // namespace cgsws
