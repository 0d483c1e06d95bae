#include "pipeline/smoothing.hpp"

#include "score/choice.hpp"

namespace cgsws {

void SmoothRole::save(Archive archive) const {
  archive.put_number("share", share);
  archive.put_number("is_judge", is_judge ? 1 : 0);
  archive.put_number("family", static_cast<int>(noise.family));
  archive.put_number("is_held", noise.is_held ? 1 : 0);
  archive.put_number("has_level", has_level ? 1 : 0);
  archive.put_number("samples", static_cast<double>(samples));
  archive.put("found", std::vector{season_share, period, exponent, tail_freedom});
}

SmoothRole SmoothRole::load(const Archive& archive) {
  if (archive.contents().empty()) return {};  // a file of version 1
  const std::vector<double>& found = archive.get("found", 4, 0);
  const auto family =
      static_cast<score::Family>(archive.integer("family", 0, score::kFamilies - 1));
  return {archive.number("share", 0, 1),
          archive.integer("is_judge", 0, 1) == 1,
          {family, archive.integer("is_held", 0, 1) == 1},
          archive.integer("has_level", 0, 1) == 1,
          archive.integer("samples", 0, Index{1} << 40),
          found[0],
          found[1],
          found[2],
          found[3]};
}

smooth::Series series_of(const Observations& window) {
  const Index length = window.range.size();
  smooth::Series series{smooth::Values(length), smooth::Values(length), smooth::Values(length)};
  const auto first = std::find_if(window.values.begin(), window.values.end(),
                                  [](double v) { return !std::isnan(v); });
  double last = first == window.values.end() ? 0 : *first;
  for (Index k = 0; k < length; ++k) {
    const bool is_gap = std::isnan(window.values[k]);
    series.times[k] =
        window.times.empty() ? static_cast<double>(window.range.begin + k) : window.times[k];
    series.values[k] = last = is_gap ? last : window.values[k];
    const double weight = window.weights.empty() ? 1 : window.weights[k];
    series.precisions[k] = is_gap ? 0 : weight;
  }
  return series;
}

smooth::Series without_outliers(const Observations& window, const Mask& outliers) {
  smooth::Series series = series_of(window);
  for (Index k = 0; k < size_of(outliers); ++k) series.precisions[k] *= 1 - outliers[k];
  return series;
}

score::Options score_options(const Settings& settings, Index length, double sigma) {
  constexpr Index kMostNodes = 4096;  // of the smooth member
  constexpr Index kQuickNodes = 256;
  constexpr Index kLongestQuickSeason = 4096;
  score::Options options;
  options.search.is_quick = settings.wavelets.fast;
  options.search.most_nodes = settings.wavelets.fast ? kQuickNodes : kMostNodes;
  options.search.sigma = sigma;
  options.search.period = settings.period;
  options.search.seeks_season = !settings.wavelets.fast || length <= kLongestQuickSeason;
  options.search.wants_weak_season = settings.derivative > 0;
  if (settings.derivative > 0 && settings.timescale == 0) {  // which must be smooth too
    options.search.lowest_order = kStates, options.search.has_jumps = false;
    options.search.most_nodes = kMostNodes;
  }
  options.outliers = settings.outliers;
  return options;
}

double slow_sigma(const NoiseModel& noise) { return noise.sigma() * std::sqrt(noise.power(0)); }

SmoothFit fit_smooth(const Observations& window, const SmoothRole& role, const NoiseModel& noise,
                     const Settings& settings) {
  const smooth::Series series = series_of(window);
  const Index count = series.observed();
  if (count < kFewestSamples) return nullptr;
  // A model knows the level better than a shorter signal shows it.
  const bool is_white = role.noise.family == score::Family::kWhite;
  const bool has_level =
      role.has_level || noise.is_coloured() || (is_white && count < role.samples);
  score::Options options =
      score_options(settings, series.size(), has_level ? slow_sigma(noise) : 0);
  if (noise.is_coloured()) {
    const auto width = static_cast<Index>(noise.power(0));
    options.search.most_nodes = std::clamp(series.size() / std::max<Index>(width, 1),
                                           kFewestSamples, options.search.most_nodes);
  }
  auto fit = std::make_shared<const score::Fit>(score::choose_noise(series, options, role.noise));
  return is_sound(*fit) ? fit : nullptr;
}

}  // namespace cgsws
