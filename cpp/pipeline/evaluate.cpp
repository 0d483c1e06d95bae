#include "pipeline/evaluate.hpp"

namespace cgsws {
namespace {

using smooth::Estimate;
using smooth::Series;
using smooth::Values;

// Divides the values by a power of two near the largest, and returns that.
double normalise(Series& samples) {
  const double unit = std::ldexp(1.0, std::ilogb(samples.values.abs().maxCoeff() + 1e-300));
  samples.values /= unit;
  return unit;
}

// What is faster than a trend is noise to it, and adds to every error bar (DerSimonian and Laird,
// 1986). Bars that follow a swing would otherwise draw the trend to its precise side.
Values with_fast_variance(const Series& samples, const Values& kept, double sigma,
                          double timescale) {
  const Values& own = samples.precisions;
  if ((own == 0 || own == 1).all()) return own;
  const Series tame{samples.times, samples.values, own * kept};
  const Values misses =
      samples.values -
      smooth::spline(tame, smooth::trend_stiffness(timescale, 0)).at(samples.times).mean;
  // Precise samples get no more say, since this first trend lies near them.
  const Values says = own.min(1.0) * kept;
  const double fast =
      (says * (misses / sigma).square() - kept / own.max(1.0) * own.sign()).sum() / says.sum();
  return std::isnormal(fast) && fast > 0 ? Values((1 + fast) / (own.inverse() + fast)) : own;
}

// The member's noise and seasons, under the highest order, so that the derivative is smooth too.
Estimate of_smooth(const Fit& fit, const Settings& settings) {
  smooth::Search search = search_for(settings, 0, fit.smooth.sigma());
  search.has_jumps = false, search.lowest_order = kStates;
  search.most_nodes = std::max(fit.smooth.curve().nodes().size(), smooth::Search().most_nodes);
  return smooth::Smooth(fit.sites, search, {fit.smooth.season()}).derivative(settings.derivative);
}

// From a spline through the estimate, a little more supple than one through the samples would be.
// That one's variance serves, scaled by how much surer the estimate is.
Estimate of_estimate(const Series& samples, const NoiseModel& noise, int derivative,
                     const Curves& curves) {
  constexpr double kSuppleness = 0.8;  // of the bandwidth
  constexpr double kLeastVarianceRatio = 0.3;
  const Index length = samples.size();
  if (!noise.has_noise() ||
      samples.observed() < kFewestSamples) {  // the times may still be rounded
    smooth::Search search;
    search.fewest_nodes = search.most_nodes = length, search.lowest_order = kStates,
    search.has_jumps = false;
    return smooth::Curve(samples, search).at_samples(derivative);
  }
  const smooth::Stiffness stiffness = smooth::learn_stiffness(samples, kStates);
  const Series estimate{samples.times, Values::Map(curves.mean.data(), length),
                        Values::Ones(length)};
  Estimate result =
      smooth::spline(estimate, {stiffness.order, std::max(kSuppleness * stiffness.bandwidth, 0.33)})
          .at(samples.times, derivative);
  if (curves.sd.empty()) return result;
  const smooth::Path plain = smooth::spline(estimate, stiffness);
  const Values own = Values::Map(curves.sd.data(), length).square();
  result.variance *= (own / plain.at(samples.times).variance)
                         .max(kLeastVarianceRatio * std::pow(noise.slow_sigma() / plain.unit, 2));
  return result;
}

}  // namespace

Limits limits_of(const Series& samples, const Model& model, const Settings& settings) {
  return settings.derivative > 0 ? Limits() : model.noise.limits(samples.values.minCoeff());
}

void drop_one_side(Observations& window, const Settings& settings) {
  if (settings.side == 0 || settings.timescale > 0) return;
  Series samples = series_of(window);
  normalise(samples);
  auto values = Values::Map(window.values.data(), samples.size());
  values = (smooth::robust_weights(samples, settings.side, 0) < 0.5).select(NAN, values);
}

// A season adds to the trend, or multiplies a positive one. The evidence tells which. Regular peaks
// would pass for a season, and lift their baseline by their mean.
Values without_seasons(const Observations& window, const Model& model, const Settings& settings) {
  const auto given = Values::Map(window.values.data(), window.range.size());
  smooth::Search search = search_for(settings, 0, 0);
  const double found = model.smooth.period;
  if (search.periods.empty() && settings.side == 0 && found > 0 && 2 * found <= settings.timescale)
    search.periods = {found};
  if (search.periods.empty() || window.observed() < kFewestSamples) return given;
  Series series = series_of(window);
  const double unit = normalise(series);
  const smooth::Smooth added(series, search);
  if (!added.season()) return given;
  const Values& y = series.values;
  if (y.minCoeff() >= 0) {
    const double offset = (y > 0).select(y, 1).minCoeff() / 2;
    const Series logs{series.times, (y + offset).log(), series.precisions};
    const smooth::Smooth multiplied(logs, search);
    const double stretch = (series.precisions > 0).select(logs.values, 0).sum();
    if (multiplied.season() && multiplied.evidence(logs) - stretch > added.evidence(series)) {
      const Values factors = multiplied.seasonal().exp();
      return (given + unit * offset) * (factors.mean() / factors) - unit * offset;
    }
  }
  return given - unit * added.seasonal();
}

void differentiate(const Observations& window, const Fit* fit, const NoiseModel& noise,
                   const Settings& settings, Curves& curves) {
  constexpr double kPreference = 3;  // of the smooth member, as roughness matters more here
  const Series samples = without_outliers(window, curves.outliers);
  const double share = std::min(kPreference * curves.smooth_share, 1.0);
  Estimate result{Values::Zero(samples.size()), Values::Zero(samples.size())};
  const auto add = [&](double weight, const Estimate& part) {
    result.mean += weight * part.mean, result.variance += weight * part.variance;
  };
  if (share > 0) add(share, of_smooth(*fit, settings));
  if (share < 1) add(1 - share, of_estimate(samples, noise, settings.derivative, curves));
  const double factor = std::pow(settings.noise.rate, settings.derivative);
  Values::Map(curves.mean.data(), samples.size()) = factor * result.mean;
  if (!curves.sd.empty())
    Values::Map(curves.sd.data(), samples.size()) = factor * result.variance.sqrt();
}

Components::Components(Series samples, const Model& model, const Settings& settings)
    : samples_(std::move(samples)),
      derivative_(settings.derivative),
      limits_(limits_of(samples_, model, settings)),
      unit_(normalise(samples_)),
      factor_(unit_ * std::pow(settings.noise.rate, derivative_)),
      is_trend_(settings.timescale > 0) {
  if (!is_trend_) return;
  Values kept = Values::Ones(samples_.size());
  if (settings.outliers || settings.side != 0) {
    kept = smooth::robust_weights(samples_, settings.side, settings.timescale);
    left_out_ = (kept < 0.5 || samples_.precisions == 0).cast<double>();
  }
  samples_.precisions =
      kept * with_fast_variance(samples_, kept, model.noise.sigma() / unit_, settings.timescale);
  path_ = smooth::spline(samples_, smooth::trend_stiffness(settings.timescale, derivative_));
  if (settings.keeps_spread) smooth::calibrate(banded_ = path_, samples_, settings.timescale);
}

Components::Components(Series samples, const Model& model, const Settings& settings, SmoothFit fit,
                       const Values& mean, const Values& sd)
    : Components(std::move(samples), model, settings) {
  fit_ = std::move(fit);
  const Estimate base = slow(times());
  path_ = smooth::path_through(
      times(), {mean / factor_ - base.mean, (sd / factor_).square() - base.variance},
      static_cast<bool>(fit_));
}

Estimate Components::slow(const Values& times) const {
  if (!fit_) return {Values::Zero(times.size()), Values::Zero(times.size())};
  const Estimate found = fit_->smooth.at(times, derivative_);
  return {found.mean / unit_, found.variance / unit_ / unit_};
}

std::pair<Values, Values> Components::evaluate(const Values& times) const {
  const Estimate base = slow(times);
  Estimate rest = path_.at(times, is_trend_ ? derivative_ : 0);
  if (!banded_.knots.empty()) rest.variance = banded_.at(times, derivative_).variance;
  return {limits_.clamp(factor_ * (base.mean + rest.mean)),
          factor_ * (base.variance + rest.variance).max(0.0).sqrt()};
}

}  // namespace cgsws
