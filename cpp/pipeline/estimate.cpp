#include "pipeline/estimate.hpp"

#include "noise/statistics.hpp"
#include "pipeline/completion/outliers.hpp"
#include "pipeline/evaluate.hpp"

namespace cgsws {
namespace {

using smooth::Values;

auto as_values(Buffer<double>& curve) { return Values::Map(curve.data(), size_of(curve)); }

bool has_season(const Fit* fit) { return fit != nullptr && fit->smooth.season(); }

double steady_share(const Fit* fit) {
  if (fit == nullptr) return 0;
  const auto& season = fit->smooth.season();
  return season ? season->steady_freedom() / fit->smooth.freedom() : 0;
}

// On the grid, a steep slope between uneven times is no surprise.
Mask find_outliers(const Weighed& weighed, const NoiseModel& noise) {
  Observations grid = Adapter(weighed.window, nullptr).to_grid(weighed.window);
  if (!weighed.course.empty()) grid.weights.resize(grid.values.size(), 1);
  for (Index k = 0; k < size_of(weighed.course); ++k)
    grid.weights[k] /= weighed.course[k] * weighed.course[k];
  return find_wild(grid, noise);
}

// The learnt model predicts better than the filler did. Returns whether that repays the time.
// Under colour, whitening would take a gap that lacks its share of the noise for a click.
bool refine(Completed& window, Range range, const Model& model, const Settings& settings,
            const Layout& layout) {
  const int steps = window.precision.empty() ? 1 : 3;  // in gaps, more gain about 1%
  constexpr double kLeastShare = 0.02;
  if (!model.wavelets || settings.wavelets.fast || settings.wavelets.samples_coefficients() ||
      model.noise.is_coloured() || !window.recolouring.stretches.empty() ||
      window.predicted_share() < kLeastShare)
    return false;
  for (int step = 0; step < steps; ++step)
    window.renew(apply(model, window, range, layout, {}, {}).mean);
  return true;
}

// In a block its weight fades out towards the joins, so only a derivative needs the halo, which may
// hold another kind of signal.
SmoothFit fit_window(const Model& model, const Settings& settings, const Weighed& weighed,
                     const Layout& layout, const Fit* earlier) {
  Observations window = weighed.window;
  if (layout.is_long() && settings.derivative == 0) {
    const Range block = layout.block_in(window.range);
    as_values(window.values).head(block.begin - window.range.begin) = NAN;
    as_values(window.values).tail(window.range.end - block.end) = NAN;
  }
  return fit_smooth(window, weighed.course, model.noise, model.smooth, settings, layout.is_long(),
                    earlier);
}

// A rough season hides the noise's course and its outliers, so they are sought anew without it.
// Returns whether they may have changed.
bool weigh_beside_season(const Fit& fit, const NoiseModel& noise, const Settings& settings,
                         Weighed& weighed) {
  if (noise.follows_signal()) return false;
  Weighed rest{weighed.window};
  as_values(rest.window.values) -= fit.smooth.seasonal();
  rest = weigh_samples(std::move(rest), noise, settings, false);
  bool has_changed = !(weighed.course.empty() && rest.course.empty());
  weighed.course = std::move(rest.course), weighed.recolouring = std::move(rest.recolouring);
  for (Index k = 0; k < size_of(rest.outliers); ++k)
    if (rest.outliers[k] != 0)
      weighed.outliers[k] = 1, weighed.window.values[k] = NAN, has_changed = true;
  return has_changed;
}

// One, but where the others fit some stretch of samples far better than chance allows. There they
// have found a feature that the nodes hide. Both residuals are in deviations.
Values plainness(const Fit& fit, const Values& of_smooth, const Values& of_others) {
  constexpr Index kCell = 8, kHalfWidth = 3;  // samples, and cells
  constexpr double kClearGain = 20;           // in variances
  Eigen::ArrayXXd cells = Eigen::ArrayXXd::Zero(kCell, divide_up(of_smooth.size(), kCell));
  auto samples = Values::Map(cells.data(), of_smooth.size());
  samples = of_smooth.square() - of_others.square();
  const smooth::Nodes& nodes = fit.smooth.curve().nodes();
  for (Index k = 0; fit.is_robust && k < nodes.size();
       ++k)  // it has seen these, and found them wild
    if (nodes.samples(k).size() == 1) samples[nodes.firsts[k]] = 0;
  Values gains = cells.topRows<kCell>().colwise().sum();
  gains -= std::max(gains.mean(), 0.0);
  const Buffer<double> local = triangle_average(gains, kHalfWidth);
  for (Index c = 0; c < gains.size(); ++c)
    cells.col(c).head<kCell>() = std::clamp(2 - local[c] * (kHalfWidth / kClearGain), 0.0, 1.0);
  return samples;
}

// The smooth member's weight at each sample, by Stein's unbiased estimate of each one's risk. Where
// the two differ too little to be told apart, it leans to the smoother. Empty if it has none.
Values smooth_weights(const Fit& fit, const Weighed& weighed, const NoiseModel& noise,
                      Curves& curves) {
  constexpr double kPriorWeight = 0.9;  // of a smooth member that spends little freedom
  constexpr double kPriorSquares =
      10;  // the prior's strength, as a squared difference in variances
  constexpr double kLeastWeight = 0.1;  // that repays a second fit
  if (fit.suffices) return Values::Ones(fit.sites.size());
  Values roots = fit.sites.precisions.sqrt();
  if (noise.is_rounded()) roots = roots.sign();  // its sites are as unsure as the curve is
  roots /= noise.slow_sigma();
  const auto given = Values::Map(weighed.window.values.data(), roots.size());
  const Values data = (roots > 0).select(given, fit.smooth.fitted().mean);
  const Values residual = roots * (data - as_values(curves.mean));
  const Values own = roots * (data - fit.smooth.fitted().mean);
  const smooth::Nodes& nodes = fit.smooth.curve().nodes();
  // Stein's estimate needs independent errors, which a staircase lacks. There the others serve only
  // where the curve runs out of nodes.
  if (noise.is_rounded() && !fit.is_normal &&
      4 * fit.smooth.freedom() < static_cast<double>(nodes.observed))
    return Values::Ones(data.size());
  // The tail of skewed noise would pass for features.
  const Values plain = nodes.has_means && !noise.is_skewed() ? plainness(fit, own, residual)
                                                             : Values::Ones(own.size());
  const auto change = plain * (residual - own);
  const double usual = plain.mean();
  const auto observed = static_cast<double>(fit.sites.observed());
  const double counted =
      observed * static_cast<double>(weighed.hold) / static_cast<double>(roots.size());
  // The others spend their freedom mostly where it is not plain, as their residual's deficit shows.
  const double spent = (roots > 0).select((1 - plain) * (1 - residual.square()), 0).sum();
  const double saved =
      counted * curves.freedom - std::clamp(spent, 0.0, std::abs(counted * curves.freedom));
  const double gain = (change * residual).sum() +
                      std::min(saved, usual * counted * curves.freedom) -
                      usual * fit.smooth.freedom();
  const double lean = kPriorWeight * (1 - fit.smooth.freedom() / observed);
  const double weight = (gain + lean * kPriorSquares) / (change.square().sum() + kPriorSquares);
  return weight * usual > kLeastWeight ? std::min(weight, 1.0) * plain
                                       : Values();  // also where it is NaN
}

void blend(const Fit& fit, const Values& weights, bool is_held, Curves& curves) {
  constexpr double kWidening = 1.1;  // for a smoothness that was learnt
  // The others' variance marks the features that the smooth member is too sure of.
  constexpr double kLeastOfOthers = 0.08;
  constexpr double kOthersInGaps = 0.4;  // which may hide a feature, unless a season spans them
  if (weights.size() == 0) return;
  const smooth::Estimate& smooth = fit.smooth.fitted();
  auto mean = as_values(curves.mean), sd = as_values(curves.sd);
  if (sd.size() > 0) {
    Values others = (1 - weights).max(kLeastOfOthers);
    if (!fit.smooth.season() && !is_held)
      others = (fit.sites.precisions > 0).select(others, others.max(kOthersInGaps));
    sd = (weights * kWidening * smooth.variance + others * sd.square() +
          weights * (1 - weights) * (smooth.mean - mean).square())
             .sqrt();
  }
  mean = (weights < 1).select(mean + weights * (smooth.mean - mean), smooth.mean);
  curves.smooth_share = weights.mean();
}

// The estimate is of the mean. So it keeps the range that the noise allows, and the total of
// counts.
void keep_in_range(const Observations& window, const NoiseModel& noise, Curves& curves) {
  if (!noise.follows_signal()) return;
  const auto values = Values::Map(window.values.data(), size_of(window.values));
  const Limits limits = noise.limits(values.isNaN().select(0, values).minCoeff());
  auto mean = as_values(curves.mean);
  mean = limits.clamp(mean);
  const double found = values.isNaN().select(0, mean).sum();
  if (noise.is_counts() && found > 0)
    mean = limits.clamp(mean * (values.isNaN().select(0, values).sum() / found));
}

// A level that is too high has removed signal, and one that is too low has left noise in.
void add_doubt(const NoiseModel& noise, Span<const float> course, Curves& curves) {
  const auto [excess, shortfall] = noise.doubt();
  constexpr double kHarmless = 0.15, kShareLeft = 0.3;
  const double lost = std::max(excess - kHarmless, 0.0) / 2,
               left = std::exp(kShareLeft * shortfall);
  for (Index k = 0; k < size_of(curves.sd); ++k)
    curves.noise_sd[k] = noise.sd_at(curves.mean[k]) * (course.empty() ? 1 : course[k]);
  auto sd = as_values(curves.sd);
  if (sd.size() == 0 || !noise.has_noise()) return;
  const double unit = std::max(noise.sigma(), 1e-100 * sd.maxCoeff());  // against overflow
  sd = unit *
       ((left / unit * sd).square() + (lost / unit * as_values(curves.noise_sd)).square()).sqrt();
}

}  // namespace

Weighed weigh_samples(Weighed weighed, const NoiseModel& noise, const Settings& settings,
                      bool has_level) {
  Observations& own = weighed.window;
  if (noise.is_held()) weighed.hold = noise::drop_repeats(own.values);
  if (!has_level)
    std::tie(weighed.course, weighed.recolouring) =
        noise.course({own.values, own.weights, own.times}, settings.noise);
  if (settings.outliers && noise.has_noise() && weighed.outliers.empty())
    weighed.outliers = find_outliers(weighed, noise);
  for (Index k = 0; k < size_of(weighed.outliers); ++k)
    if (weighed.outliers[k] != 0) own.values[k] = NAN;
  return weighed;
}

Prepared prepare(const Model& model, const Settings& settings, Weighed weighed,
                 const Context& context) {
  const Observations& window = weighed.window;
  const bool is_block = context.layout.is_long();
  SmoothFit fit;
  if (context.affords_fit && repays_fit(model.smooth, window, is_block, model.noise, settings))
    fit = fit_window(model, settings, weighed, context.layout, context.earlier);
  if (has_season(fit.get()) && weigh_beside_season(*fit, model.noise, settings, weighed))
    fit = fit_window(model, settings, weighed, context.layout, fit.get());
  const Fit* guide = fit.get();
  Adapter adapter =
      model.noise.is_skewed() ? Adapter() : Adapter(window, is_block ? nullptr : guide);
  Observations grid = adapter.to_grid(window);
  const double sigma = model.noise.fine_sigma();
  if (settings.smooths && !settings.periodic && sigma > 0 && model.noise.is_steady() &&
      guide == nullptr && !is_block && window.range.size() >= kFewestSamples)
    adapter.level(grid, sigma);
  Buffer<float> level = weighed.course;
  // Lines through held readings have the slow noise of so many times their variance.
  if (weighed.hold > 1) {
    grid.values = bridge(grid, gaps_of(grid), context.anchors);
    level.resize(grid.values.size(), 1);
    for (float& own : level) own *= std::sqrt(static_cast<float>(weighed.hold));
  }
  // A season is too rough to be followed across a gap from its two sides.
  const Values taken = has_season(guide) ? adapter.on_grid(*guide) : Values();
  if (taken.size() > 0) as_values(grid.values) -= taken;
  Completed completed =
      complete(std::move(grid), std::move(level),
               taken.size() > 0 ? std::vector<Anchor>() : context.anchors, sigma, settings);
  for (Buffer<double>* values : {&completed.values, &completed.observed})
    if (taken.size() > 0 && !values->empty()) as_values(*values) += taken;
  completed.recolouring = weighed.recolouring;
  return {std::move(weighed), std::move(fit), std::move(adapter), std::move(completed)};
}

Curves estimate(const Model& model, const Settings& settings, Prepared prepared,
                const Context& context, bool with_spread) {
  auto& [weighed, fit, adapter, completed] = prepared;
  const Range range = weighed.window.range;
  const Layout& layout = context.layout;
  Surroundings surroundings = context.surroundings;
  surroundings.settings = &settings;
  if (!has_season(fit.get()) && refine(completed, range, model, settings, layout))
    surroundings.known_residual = {};
  const bool blends = fit && model.smooth.share > 0 && weighed.recolouring.stretches.empty();
  Curves curves = apply(model, completed, range, layout, surroundings,
                        {with_spread, blends, steady_share(fit.get())});
  completed.pin(curves.mean);
  if (with_spread) widen_in_gaps(completed, settings, curves.sd);
  adapter.restore(weighed.window, curves);
  if (blends) {
    constexpr float kFading = 32;  // samples; few, since the others may be far worse
    Values weights = smooth_weights(*fit, weighed, model.noise, curves);
    if (layout.is_long() && weights.size() > 0)
      weights *= layout.fading(range, kFading).cast<double>();
    blend(*fit, weights, weighed.hold > 1, curves);
  }
  keep_in_range(weighed.window, model.noise, curves);
  add_doubt(model.noise, weighed.course, curves);
  curves.outliers = std::move(weighed.outliers);
  if (settings.derivative > 0 && settings.timescale == 0)
    differentiate(weighed.window, fit.get(), model.noise, settings, curves);
  return curves;
}

}  // namespace cgsws
