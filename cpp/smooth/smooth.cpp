#include "smooth/smooth.hpp"

#include "smooth/period.hpp"

namespace cgsws::smooth {
namespace {

// Each sample's distance from its node's mean, and the node's own innovation.
Values innovations_of(const Series& series, const Curve& curve, const Values& fitted) {
  const Nodes& nodes = curve.nodes();
  if (nodes.size() == series.size()) return curve.innovations();
  const Values root = series.precisions.sqrt();
  Values all = root * (series.values - fitted);
  for (Index k = 0; k < nodes.size(); ++k) {
    const double precision = nodes.items[k].precision;
    if (precision == 0) continue;
    const Range range = nodes.samples(k);
    const auto own = root.segment(range.begin, range.size());
    auto part = all.segment(range.begin, range.size());
    part += (curve.innovations()[k] * std::sqrt(precision) - (own * part).sum()) / precision * own;
  }
  return all;
}

// Among the many swings of a long series, one tone would not repay its time.
bool is_minor(const Proposal& proposal, const Curve& curve, const Search& search) {
  constexpr double kMinorShare = 0.2, kQuickMinorShare = 0.35;  // of the innovations
  constexpr Index kLong = 512;
  constexpr double kManySwings = 16;  // degrees of freedom
  const Index length = curve.times().size();
  if (search.wants_weak_season || length < kLong || curve.freedom() <= kManySwings) return false;
  return proposal.share < (search.is_quick ? kQuickMinorShare : kMinorShare);
}

// A curve that has followed a season leaves little of it in the innovations, but has it in its
// slopes.
Proposal propose_from_slopes(const Series& series, const Values& fitted) {
  constexpr double kMostOfSlopes = 0.8;
  const Index count = series.size() - 1;
  const Values steps = series.times.tail(count) - series.times.head(count);
  Values slopes = (steps > 0).select((fitted.tail(count) - fitted.head(count)) / steps, 0);
  slopes = (steps > 0).select(slopes - slopes.mean(), 0);
  const Proposal proposal = propose_period(series.times.head(count), slopes);
  return proposal.share > kMostOfSlopes ? proposal : Proposal();
}

// Beside a trend that is too stiff to follow it, and then beside the trend that it leaves.
Season fit_season(const Series& series, Search search, const Proposal& proposal) {
  constexpr double kStiffBandwidth = 0.5;  // in periods
  constexpr Index kQuickHarmonics = 8;     // where all that it could have would not fit anyway
  const bool is_cut = search.is_quick && search.period == 0 && proposal.period > 2 * kMostHarmonics;
  const Index harmonics =
      is_cut ? std::min(proposal.harmonics, kQuickHarmonics) : proposal.harmonics;
  Season season(series, proposal.period, harmonics, search.period > 0);
  for (int step = 0; step < 2; ++step)
    season.fit(series, 2, kStiffBandwidth * proposal.period, search.sigma);
  search.adapts = false;
  search.is_quick = true;
  search.squares = season.squares();
  const Curve trend({series.times, series.values - season.at(series.times).mean, series.precisions},
                    search);
  season.fit(series, trend.order(), trend.bandwidth(), search.sigma);
  return season;
}

}  // namespace

Smooth::Smooth(const Series& series, const Search& search)
    : curve_(series, search), fitted_(curve_.at_samples()) {
  constexpr double kCostOfSeason = 2;  // beyond naming its period
  if (search.period > 0) {
    *this = Smooth(series, search, fit_season(series, search, {search.period}));
    return;
  }
  if (!search.seeks_season) return;
  Proposal proposal = propose_period(series.times, innovations_of(series, curve_, fitted_.mean));
  if (proposal.period > 0 && is_minor(proposal, curve_, search))
    proposal = search.is_quick ? Proposal() : propose_from_slopes(series, fitted_.mean);
  if (proposal.period == 0) return;
  Smooth seasonal(series, search, fit_season(series, search, proposal));
  seasonal.period_cost_ = std::log(static_cast<double>(series.size())) + kCostOfSeason;
  if (seasonal.evidence(series) > evidence(series)) *this = std::move(seasonal);
}

Smooth::Smooth(const Series& series, Search search, Season season)
    : season_(std::move(season)), curve_(without_season(series, search), search) {
  add_up();
}

Series Smooth::without_season(const Series& series, Search& search) {
  if (!season_) return series;
  of_season_ = season_->at(series.times);
  season_doubt_ = season_->share_beside_trend(series, of_season_.variance);
  search.squares = season_->squares();
  return {series.times, series.values - of_season_.mean, series.precisions};
}

Estimate Smooth::with_season(const Estimate& trend, const Estimate& season) const {
  return {trend.mean + season.mean, trend.variance + season_doubt_ * season.variance};
}

void Smooth::add_up() {
  fitted_ = curve_.at_samples();
  if (season_) fitted_ = with_season(fitted_, of_season_);
}

void Smooth::refit(const Series& series, Search search) {
  if (season_) {
    season_->fit(series, curve_.order(), curve_.bandwidth(), search.sigma);
    const Series rest = without_season(series, search);
    curve_.refit(rest, search);
  } else {
    curve_.refit(series, search);
  }
  add_up();
}

Estimate Smooth::derivative(int order) const {
  Estimate trend = curve_.at_samples(order);
  if (!season_) return trend;
  // The trend cannot make up for a shape or a size that is slightly wrong.
  constexpr double kWidening = 3;
  const Estimate season = season_->at(curve_.times(), order);
  return {trend.mean + season.mean, trend.variance + kWidening * season.variance};
}

Values Smooth::between(const Values& times) const {
  const Values trend = curve_.at(times).mean;
  return season_ ? trend + season_->at(times).mean : trend;
}

Estimate Smooth::at(const Values& times, int derivative) const {
  const Estimate trend = curve_.at(times, derivative);
  return season_ ? with_season(trend, season_->at(times, derivative)) : trend;
}

double Smooth::complexity() const {
  return curve_.complexity() + (season_ ? season_->log_determinant() / 2 + period_cost_ : 0);
}

double Smooth::freedom() const { return curve_.freedom() + (season_ ? season_->freedom() : 0); }

double Smooth::evidence(const Series& series) const {
  const double squares =
      (series.precisions * ((series.values - fitted_.mean) / sigma()).square()).sum();
  return -squares / 2 - static_cast<double>(series.observed()) * std::log(sigma()) - complexity();
}

}  // namespace cgsws::smooth
