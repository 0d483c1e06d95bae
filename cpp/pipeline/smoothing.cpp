#include "pipeline/smoothing.hpp"

#include "base/tuning.hpp"
#include "noise/level.hpp"
#include "noise/sites.hpp"
#include "pipeline/completion/bridging.hpp"
#include "smooth/triage.hpp"

namespace cgsws {
namespace {

using smooth::Estimate;
using smooth::Series;
using smooth::Smooth;

constexpr Index kMostNodes = 4096, kQuickNodes = 256;
constexpr Index kWidestDetail = 64;  // samples; the member follows whatever is slower
constexpr Index kFewestNodes = 512, kFewestQuickNodes = 128;

// Each sample's own pull is taken out of the fit, by its leverage.
Estimate hold_out(const Series& sites, const Smooth& smooth) {
  constexpr double kMostLeverage = 0.95;  // a fit that passes through its samples predicts none
  const Estimate& fitted = smooth.fitted();
  const smooth::Values leverage =
      (sites.precisions * fitted.variance / std::pow(smooth.sigma(), 2)).min(kMostLeverage);
  return {(fitted.mean - leverage * sites.values) / (1 - leverage),
          fitted.variance / (1 - leverage)};
}

bool has_long_gap(const Observations& window) {
  const std::vector<Range> gaps = gaps_of(window);
  return std::any_of(gaps.begin(), gaps.end(), [](Range gap) { return gap.size() >= kLongGap; });
}

Fit fitted_plainly(Series data, const smooth::Search& search) {
  Smooth smooth(data, search);
  return {std::move(data), std::move(smooth), true};
}

// Iteratively reweighted least squares. A curve that has followed a skewed sample, or a staircase,
// would mislead every later step, so the first are stiff.
Fit reweighted(const Series& data, noise::Sites& sites, smooth::Search search, bool is_robust) {
  smooth::Search stiff = search;
  stiff.adapts = false, stiff.is_quick = true, stiff.sigma = sites.first_sigma();
  const Smooth first(data, stiff);
  Series working = sites.linearise(hold_out(data, first));
  const auto settled = [&](bool adapts) {
    search.adapts = adapts;
    Smooth smooth(working, search);
    for (int step = 0; step < (stiff.sigma > 0 ? 2 : 1); ++step) {
      working = sites.linearise(hold_out(working, smooth));
      smooth.refit(working, search);
    }
    return smooth;
  };
  if (!sites.are_normal()) {
    const Smooth second = settled(false);
    working = sites.linearise(hold_out(working, second));
  }
  Smooth last = settled(true);
  return {std::move(working), std::move(last), sites.are_normal(), is_robust};
}

// Whether an even curve of little freedom leaves no power to spare, in any octave or at any place.
bool leaves_only_noise(const Fit& fit, double sigma) {
  constexpr double kSamplesPerFreedom = 3, kClearExcess = 2.5;  // standard deviations
  const Series& sites = fit.sites;
  const auto observed = static_cast<double>(sites.observed());
  if (kSamplesPerFreedom * fit.smooth.freedom() > observed || !fit.smooth.curve().is_even())
    return false;
  smooth::Values sums = sites.precisions * (sites.values - fit.smooth.fitted().mean) / sigma;
  smooth::Values precisions = sites.precisions;
  const double by_chance = 2 * std::log(observed) + 2;  // of the largest square
  for (Index count = sums.size() / 2; count > 0; count /= 2) {
    double excess = 0;
    for (Index k = 0; k < count; ++k) {
      const double detail = sums[2 * k] - sums[2 * k + 1];
      sums[k] = sums[2 * k] + sums[2 * k + 1],
      precisions[k] = precisions[2 * k] + precisions[2 * k + 1];
      const double square = precisions[k] > 0 ? detail * detail / precisions[k] : 1;
      if (!(square < by_chance)) return false;
      excess += square - 1;
    }
    if (excess > kClearExcess * std::sqrt(2 * static_cast<double>(count))) return false;
  }
  return true;
}

}  // namespace

void SmoothRole::save(Archive archive) const {
  archive.put_number("share", share);
  archive.put("found", std::vector{season_share, period});
}

SmoothRole SmoothRole::load(const Archive& archive) {
  const std::vector<double>& found = archive.get("found", 2, 0);
  return {archive.number("share", 0, 1), found[0], found[1]};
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

smooth::Search search_for(const Settings& settings, Index length, double sigma) {
  smooth::Search search;
  search.is_quick = settings.wavelets.fast;
  search.most_nodes = settings.wavelets.fast ? kQuickNodes : kMostNodes;
  search.fewest_nodes = settings.wavelets.fast ? kFewestQuickNodes : kFewestNodes;
  search.sigma = sigma;
  search.periods = settings.periods, search.likely_periods = settings.likely_periods;
  search.seeks_season = !settings.wavelets.fast || length <= kMostNodes;
  return search;
}

// On a longer series, the other members leave it something to gain only if that is plain.
SmoothRole expected_role(const Observations& excerpt, Index length, const NoiseModel& noise,
                         const Settings& settings) {
  constexpr Index kResolution = 256;
  constexpr double kMildColour = 2;
  // Shares of the signal. With less than nearly all of it in a season, repeated shapes do better.
  constexpr double kSome = 0.2, kNearlyAll = 0.9;
  const bool is_fast = settings.wavelets.fast;
  if (!settings.smooths || !noise.has_noise() || noise.power(0) < 0.5) return {};
  // Under colour its weight is only rough, which only a short signal repays. But a season that
  // waxes and wanes can itself pass for colour.
  const bool may_weigh = noise.power(0) <= kMildColour * noise.power(0.5) || length < kShort;
  // The glances below take no heed of uneven times, and would miss a season there.
  const bool is_asked = !settings.periods.empty() || noise.is_rounded() || noise.is_held() ||
                        !excerpt.times.empty() || (length <= kMostNodes && settings.derivative > 0);
  if (may_weigh && (length < kShort || is_asked)) return {1};
  const bool is_hurried = is_fast && length > kMostNodes;
  const Index width = std::min(length / (is_fast ? kResolution / 2 : kResolution), kWidestDetail);
  if (may_weigh && !is_hurried && !smooth::is_busy(excerpt.values, width)) return {1};
  const auto [period, share] =
      is_hurried ? smooth::glimpse_quick_season(excerpt.values, noise.fine_sigma())
                 : smooth::glimpse_season(excerpt.values, noise.fine_sigma());
  // A short season of a calendar can make the level be read too low, and so its own share.
  const bool is_whole = !is_hurried && period <= kWidestDetail && period == std::floor(period);
  if (share < (is_whole ? kSome : 0.5)) return {};
  const bool is_needed = is_whole || settings.timescale > 0 || has_long_gap(excerpt);
  return {may_weigh && (share > kNearlyAll || is_needed) ? 1.0 : 0.0, 0, period};
}

bool repays_fit(const SmoothRole& role, const Observations& window, bool is_block,
                const NoiseModel& noise, const Settings& settings) {
  constexpr double kLeastSeasonShare = 0.25;
  if (!settings.smooths) return false;
  if (role.period > 0 && has_long_gap(window)) return true;
  if (!is_block) return role.share > 0 || !window.times.empty();
  return role.share > 0 && (!settings.periods.empty() || noise.is_rounded() || noise.is_held() ||
                            settings.derivative > 0 || role.season_share > kLeastSeasonShare ||
                            !smooth::is_busy(bridge(window, gaps_of(window), {}), kWidestDetail));
}

double slow_period(Span<const double> cells, const Settings& settings) {
  const Index count = std::min(cells.size(), tuning::kBlock >> tuning::kDecimationOctaves);
  const double* first = &cells[(cells.size() - count) / 2];
  smooth::Search search = search_for(settings, cells.size() << tuning::kDecimationOctaves, 1);
  search.periods = search.likely_periods = {}, search.adapts = false;
  const Smooth smooth(series_of({{0, count}, {first, first + count}, {}}), search);
  return smooth.season() ? std::ldexp(smooth.season()->periods()[0], tuning::kDecimationOctaves)
                         : 0;
}

double level_beside_season(Observations window, const Fit& fit) {
  if (!fit.is_normal || fit.smooth.left_by_season() == 0) return 0;
  smooth::Values::Map(window.values.data(), size_of(window.values)) -= fit.smooth.seasonal();
  const noise::Level level({window.values, window.weights, window.times}, {},
                           noise::cell_for(window.observed()));
  constexpr double kLeeway = 1.25;  // since the season has taken some noise with it
  return std::min(fit.smooth.left_by_season(), kLeeway * level.steady);
}

SmoothFit fit_smooth(const Observations& window, Span<const float> course, const NoiseModel& noise,
                     const SmoothRole& role, const Settings& settings, bool is_block,
                     const Fit* earlier) {
  Series data = series_of(window);
  if (data.observed() < kFewestSamples || !noise.has_noise()) return nullptr;
  if (!course.empty())
    data.precisions /= Eigen::ArrayXf::Map(course.data(), course.size()).cast<double>().square();
  smooth::Search search = search_for(settings, data.size(), noise.slow_sigma());
  if (earlier != nullptr && !earlier->is_robust) search.earlier = &earlier->smooth;
  // Means over the colour's width are nearly independent.
  const auto width = std::max<Index>(std::lround(noise.power(0)), 1);
  search.least_stride = std::min(width, data.size() / kFewestSamples);
  search.seeks_season = role.period > 0 || (search.seeks_season && !is_block && width == 1);
  if (noise.is_rounded() || noise.is_held())
    search.most_nodes = std::max(search.most_nodes, std::min(data.size() / 16, kMostNodes));
  search.scatters = !noise.is_rounded();
  noise::Sites sites(noise, data, settings.outliers);
  const auto fit =
      std::make_shared<Fit>(sites.are_data() ? fitted_plainly(std::move(data), search)
                                             : reweighted(data, sites, search, settings.outliers));
  fit->suffices = window.range.size() < kShort && leaves_only_noise(*fit, noise.slow_sigma());
  const Estimate& fitted = fit->smooth.fitted();
  return fitted.mean.allFinite() && fitted.variance.allFinite() && fitted.variance.maxCoeff() > 0
             ? fit
             : nullptr;
}

}  // namespace cgsws
