#include "pipeline/estimate.hpp"

#include "pipeline/completion/outliers.hpp"
#include "pipeline/completion/refinement.hpp"
#include "pipeline/evaluate.hpp"

namespace cgsws {
namespace {

using smooth::Values;

auto as_values(Buffer<double>& curve) { return Values::Map(curve.data(), size_of(curve)); }

bool has_season(const SmoothFit& fit) { return fit && fit->smooth.season(); }

// A faint one beside a rough curve is not what the other members have learnt.
bool is_mostly_season(const SmoothFit& fit) {
  if (!fit) return false;
  const std::optional<smooth::Season>& season = fit->smooth.season();
  return season && 3 * season->freedom() > fit->smooth.freedom();
}

// A season is too rough to be followed across a gap from its two sides.
Completed complete_round(const Values& guide, Observations grid, double sigma,
                         const Settings& settings) {
  as_values(grid.values) -= guide;
  Completed completed = complete(std::move(grid), {}, sigma, settings);
  as_values(completed.values) += guide;
  if (!completed.observed.empty()) as_values(completed.observed) += guide;
  return completed;
}

// Those of the judge's fit are gaps in the grid already. A curve with jumps may follow a short run
// of spikes, so on plain ground their neighbours are asked too.
Mask find_outliers(const score::Fit* judge, const Observations& window, Observations& grid,
                   double sigma) {
  if (judge == nullptr) return sigma > 0 ? remove_outliers(grid, sigma) : Mask();
  Mask marks = judge->sites.outliers;
  const bool is_plain = judge->candidate.family == score::Family::kWhite && window.times.empty() &&
                        !judge->smooth.season() && window.range.size() >= 256;
  if (!(marks.empty() ? judge->sites.is_normal : is_plain)) return marks;
  Mask more = remove_outliers(grid, sigma);
  for (Index k = 0; k < size_of(marks); ++k) more[k] |= marks[k];
  return more;
}

// The samples that count, each over its noise's standard deviation.
Values inverse_sds(const Gridded& gridded, const Model& model) {
  const score::Fit& fit = *gridded.fit;
  Values roots = fit.data.precisions.sqrt();
  for (Index k = 0; k < size_of(gridded.completed.outliers); ++k)
    roots[k] *= 1 - gridded.completed.outliers[k];
  if (gridded.is_judged && model.smooth.whitens()) return roots / fit.noise_sd();
  return roots / slow_sigma(model.noise);
}

// The smooth member's weight, by Stein's unbiased estimate of each one's risk. Where the two differ
// too little to be told apart, it leans to the smoother.
double smooth_weight(const Gridded& gridded, const Model& model, Curves& curves) {
  constexpr double kPriorWeight = 0.8;  // of a smooth member that spends little freedom
  constexpr double kPriorSquares = 6;  // the prior's strength, as a squared difference in variances
  constexpr double kLeastWeight = 0.1;  // that repays a second fit
  const score::Fit& fit = *gridded.fit;
  if (gridded.is_judged && (!fit.sites.is_normal || fit.candidate.is_held)) return 1;
  const Values roots = inverse_sds(gridded, model);
  const Values change = roots * (fit.smooth.fitted().mean - as_values(curves.mean));
  const Values residual =
      roots * ((gridded.is_judged ? tamed_values(fit) : fit.data.values) - as_values(curves.mean));
  const double counted = (roots > 0).cast<double>().mean();
  const double gain = (change * residual).sum() + counted * curves.freedom - fit.smooth.freedom();
  const double lean =
      kPriorWeight * (1 - fit.smooth.freedom() / (counted * static_cast<double>(roots.size())));
  const double weight = (gain + lean * kPriorSquares) / (change.square().sum() + kPriorSquares);
  return weight > kLeastWeight ? std::min(weight, 1.0) : 0;  // also where it is NaN
}

void blend(const score::Fit& fit, double weight, const Mask& outliers, Curves& curves) {
  constexpr double kWidening = 1.1;  // for a smoothness that was learnt
  // The others' variance marks the features that the smooth member is too sure of.
  constexpr double kLeastOfOthers = 0.08;
  constexpr double kOthersInGaps = 0.4;  // which may hide a feature, unless a season spans them
  const smooth::Estimate& smooth = fit.smooth.fitted();
  auto mean = as_values(curves.mean), sd = as_values(curves.sd);
  if (sd.size() > 0) {
    Values others = Values::Constant(sd.size(), std::max(1 - weight, kLeastOfOthers));
    if (!fit.smooth.season() && !fit.candidate.is_held)
      others = (fit.data.precisions > 0).select(others, others.max(kOthersInGaps));
    sd = (weight * kWidening * smooth.variance + others * sd.square() +
          weight * (1 - weight) * (smooth.mean - mean).square())
             .sqrt();
  }
  for (Index k = 0; k < mean.size(); ++k) {
    const bool has_followed_spike = !outliers.empty() && outliers[k] != 0 &&
                                    (fit.sites.outliers.empty() || fit.sites.outliers[k] == 0);
    if (!has_followed_spike) mean[k] += weight * (smooth.mean[k] - mean[k]);
  }
  curves.smooth_share = weight;
}

// The estimate is of the mean. So it keeps the samples' total, and the range that their kind
// allows.
void keep_in_range(const score::Fit& fit, const Mask& outliers, Curves& curves) {
  using score::Family;
  const Family family = fit.candidate.family;
  Values counted = (fit.data.precisions > 0).cast<double>();
  const bool is_positive = (counted * fit.data.values).minCoeff() >= 0;
  if (!is_positive ||
      !(family == Family::kPower || family == Family::kPoisson || family == Family::kBinary))
    return;
  for (Index k = 0; k < size_of(outliers); ++k) counted[k] *= 1 - outliers[k];
  const double total = (counted * fit.data.values).sum(),
               top = family == Family::kBinary ? 1 : HUGE_VAL;
  auto mean = as_values(curves.mean);
  mean = mean.max(0.0).min(top);
  const double found = (counted * mean).sum();
  if (found > 0) mean = (mean * (total / found)).min(top);
}

}  // namespace

bool needs_smooth(const Model& model, const Settings& settings, const Observations& window,
                  const Layout& layout) {
  const SmoothRole& role = model.smooth;
  if (role.whitens()) return true;
  if (!settings.smooths || layout.is_long() || !model.noise.has_noise()) return false;
  return role.share > 0 || !window.times.empty() || (role.is_judge && settings.outliers);
}

Gridded to_grid(const Model& model, const Settings& settings, const Observations& window,
                const Context& context) {
  SmoothFit fit = context.fit;
  if (!fit && (context.is_hop ? model.smooth.whitens()
                              : needs_smooth(model, settings, window, context.layout))) {
    SmoothRole role = model.smooth;
    role.has_level = role.has_level || context.has_level;
    fit = fit_smooth(window, role, model.noise, settings);
  }
  const bool is_judged = fit && model.smooth.is_judge && fit->is_credible;
  const bool evens = is_judged && (model.smooth.whitens() || settings.outliers);
  Adapter adapter(window, fit.get(), evens ? std::optional(model.noise.sigma()) : std::nullopt);
  Observations grid = adapter.to_grid(window);
  const double sigma = model.noise.fine_sigma();
  if (settings.smooths && !settings.periodic && sigma > 0 && model.noise.is_steady() && !fit &&
      !context.layout.is_long() && window.range.size() >= kFewestSamples)
    adapter.level(grid, sigma);
  Mask outliers = settings.outliers
                      ? find_outliers(is_judged ? fit.get() : nullptr, window, grid, sigma)
                      : Mask();
  Completed completed =
      has_season(fit) && !context.layout.is_long()
          ? complete_round(adapter.on_grid(*fit), std::move(grid), sigma, settings)
          : complete(std::move(grid), context.anchors, sigma, settings);
  completed.outliers = std::move(outliers);
  return {std::move(fit), is_judged, std::move(adapter), std::move(completed)};
}

Curves estimate(const Model& model, const Settings& settings, const Observations& window,
                const Context& context, bool with_spread) {
  Gridded gridded = to_grid(model, settings, window, context);
  Completed& completed = gridded.completed;
  const bool blends = gridded.fit && model.smooth.share > 0 && model.wavelets;
  Surroundings surroundings = context.surroundings;
  surroundings.settings = &settings;
  if (!has_season(gridded.fit) && refine(completed, window.range, model, settings, context.layout))
    surroundings.known_residual = {};
  Curves curves = apply(model, completed, window.range, context.layout, surroundings,
                        {with_spread, blends, is_mostly_season(gridded.fit)});
  completed.pin(curves.mean);
  if (with_spread) widen_in_gaps(completed, settings, curves.sd);
  gridded.adapter.restore(window, curves);
  if (blends) {
    // In a block of a long signal, only a noise that the other members cannot take calls for it.
    const double weight = smooth_weight(gridded, model, curves);
    if (weight > 0 && (!context.layout.is_long() || !gridded.fit->sites.is_normal))
      blend(*gridded.fit, weight, completed.outliers, curves);
  }
  if (gridded.is_judged) keep_in_range(*gridded.fit, completed.outliers, curves);
  curves.outliers = std::move(completed.outliers);
  if (settings.derivative > 0 && settings.timescale == 0)
    differentiate(window, gridded.fit.get(), model.noise, settings, curves);
  return curves;
}

}  // namespace cgsws
