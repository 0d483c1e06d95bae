#include "smooth/smooth.hpp"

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

Proposal propose(const Series& series, const Smooth& smooth, const Search& search) {
  const std::vector<double> known = smooth.season().value_or(Season()).periods();
  return propose_period(series.times, innovations_of(series, smooth.curve(), smooth.fitted().mean),
                        Values::Map(search.likely_periods.data(), size_of(search.likely_periods)),
                        Values::Map(known.data(), size_of(known)));
}

// Seasons are fitted and judged beside a trend of one stiffness, which costs a fraction as much.
Search plainly(Search search) {
  constexpr Index kFewestNodes = 128;
  search.adapts = false, search.is_quick = true;
  search.fewest_nodes = kFewestNodes;
  return search;
}

// Beside a trend that is too stiff to follow them. A first season needs a second step for its
// period.
void fit_stiffly(const Series& series, double sigma, Season& season) {
  constexpr double kStiffBandwidth = 0.5;  // in periods
  const std::vector<double> periods = season.periods();
  for (int step = periods.size() == 1 ? 0 : 1; step < 2; ++step)
    season.fit(series, 2, std::max(kStiffBandwidth * periods.back(), 2.0), sigma);
}

bool can_follow(const Curve& trend, const Season& season) {
  return kTurn * trend.bandwidth() < season.periods().back();
}

// Under the second order at least, whose shapes suit any later trend.
void fit_beside(const Curve& trend, const Series& series, double sigma, Season& season) {
  season.fit(series, std::max(trend.order(), 2), trend.bandwidth(), sigma);
}

// Fits the seasons beside the trend that they leave, and lets them drift. A trend that is supple
// enough to follow one is taken for a random walk, since a higher order would claim all of the slow
// harmonics.
Season loosened(Season season, const Curve& trend, const Series& series, const Search& search) {
  const double sigma = search.periods.empty() ? 0 : search.sigma;  // a found one may yet raise it
  if (can_follow(trend, season))
    season.fit(series, 1, trend.bandwidth() / 2, sigma);
  else
    fit_beside(trend, series, sigma, season);
  if (!search.is_quick || !search.periods.empty())
    season.follow_drifts(series, sigma > 0 ? sigma : trend.sigma());
  return season;
}

Season named_seasons(const Series& series, Search search) {
  Season season;
  for (const double period : search.periods) season.add(series, {period});
  fit_stiffly(series, search.sigma, season);
  search.squares = season.squares();
  const Curve trend(
      {series.times, series.values - season.steady_mean(series.times), series.precisions},
      plainly(search));
  return loosened(std::move(season), trend, series, search);
}

}  // namespace

Smooth::Smooth(const Series& series, const Search& search)
    : Smooth(series, search,
             search.periods.empty() ? find_seasons(series, search)
                                    : Found{named_seasons(series, search)}) {
  // Seasons were judged beside an even curve, which jumps and peaks can mislead. So can a level
  // that is too low, so each is taken at the level that suits it best.
  if (!season_ || !search.periods.empty() || curve_.is_even()) return;
  const auto count = static_cast<double>(series.observed());
  const auto merit = [&](const Smooth& one) {
    const double excess = std::max((one.misfit(series) + one.curve_.energy()) / count, 1.0);
    return one.evidence(series) + count * (excess - 1 - std::log(excess)) / 2;
  };
  Smooth alone(series, search, {});
  if (merit(alone) > merit(*this) - cost_of_season(false, count)) *this = std::move(alone);
}

Smooth::Found Smooth::find_seasons(const Series& series, const Search& search) {
  constexpr int kMostSearches = 3;
  if (search.earlier != nullptr) return {search.earlier->season_};
  if (!search.seeks_season) return {};
  // A level that is only a little too low would make seasons of noise, so it is left free.
  Search free = plainly(search);
  if (search.scatters) free.sigma = 0;
  Smooth judge(series, free, {});
  int found = 0;
  for (; found < kMostSearches && judge.add_season(series, free, search.is_quick); ++found)
    free.sigma = judge.sigma();
  if (!judge.season_) return {};
  const bool is_all = found < kMostSearches;  // or else more lines may be left
  return {loosened(*judge.season_, judge.curve_, series, search), is_all ? judge.sigma() : 0};
}

// Steady seasons are compared, since a drift could follow any narrow band of noise.
bool Smooth::add_season(const Series& series, const Search& search, bool is_thrifty) {
  constexpr double kSure = 0.99;
  const Season known = season_.value_or(Season());
  Proposal proposal = propose(series, *this, search);
  if (proposal.period == 0) return false;
  Season season = known;
  if (proposal.part > 0) season.add(series, {proposal.part, kMostHarmonics, proposal.is_exact});
  proposal.harmonics += 3 + proposal.harmonics / 2;  // the fit may find weaker ones
  season.add(series, proposal);
  if (season.periods().size() == known.periods().size()) return false;
  fit_stiffly(series, search.sigma, season);
  Smooth other(series, search, {season});
  if (!is_thrifty && can_follow(other.curve_, season)) {  // its swings have got into the shapes
    fit_beside(other.curve_, series, search.sigma, season);
    other = Smooth(series, search, {season});
  }
  const double cost = cost_of_season(proposal.is_exact, static_cast<double>(series.size()));
  // It enters by how much likelier it is than not.
  const double weight = std::tanh((other.evidence(series) - evidence(series) - cost) / 2);
  if (!(weight > 0)) return false;
  season.scale_new(known, weight);
  *this = weight < kSure ? Smooth(series, search, {std::move(season)}) : std::move(other);
  return weight >= kSure;
}

Smooth::Smooth(const Series& series, Search search, Found found)
    : season_(std::move(found.season)),
      left_by_season_(found.left),
      curve_(without_season(series, search), search) {
  add_up(series, search);
}

Series Smooth::without_season(const Series& series, Search& search) {
  if (!season_) return series;
  of_season_ = season_->at(series.times);
  search.squares = season_->squares();
  return {series.times, series.values - of_season_.mean, series.precisions};
}

// The trend makes up for much of a season's error, as far as both are as sure as at the samples.
Estimate Smooth::with_season(const Estimate& trend, const Estimate& season) const {
  const Values made_up = (1 - season_doubt_) * season.variance.min(widest_season_) *
                         (widest_trend_ / (trend.variance + kTiny)).min(1.0);
  return {trend.mean + season.mean, trend.variance + season.variance - made_up};
}

void Smooth::add_up(const Series& series, const Search& search) {
  fitted_ = curve_.at_samples();
  sigma_ = curve_.sigma();
  if (season_) add_season_to_trend(series, season_->freedom());
  if (search.sigma > 0 || !curve_.nodes().has_means) return;
  // Few nodes tell the level only roughly.
  const double left = std::max(static_cast<double>(series.observed()) - freedom(), 1.0);
  sigma_ *= std::sqrt(misfit(series) / left + 1e-12);
}

void Smooth::add_season_to_trend(const Series& series, double freedom) {
  const double total = (series.precisions * of_season_.variance).sum() + kTiny;
  season_doubt_ = std::min(freedom * sigma() * sigma() / total, 1.0);
  widest_trend_ = (series.precisions > 0).select(fitted_.variance, 0).maxCoeff();
  widest_season_ = (series.precisions > 0).select(of_season_.variance, 0).maxCoeff();
  fitted_ = with_season(fitted_, of_season_);
}

void Smooth::refit(const Series& series, Search search) {
  if (season_) season_ = loosened(*season_, curve_, series, search);
  const Series rest = without_season(series, search);
  curve_.refit(rest, search);
  add_up(series, search);
}

Estimate Smooth::derivative(int order) const {
  Estimate trend = curve_.at_samples(order);
  if (!season_) return trend;
  // The trend cannot make up for a shape or a size that is slightly wrong.
  constexpr double kWidening = 3;
  const Estimate season = season_->at(curve_.times(), order);
  return {trend.mean + season.mean, trend.variance + kWidening * season.variance};
}

Estimate Smooth::at(const Values& times, int derivative) const {
  const Estimate trend = curve_.at(times, derivative);
  return season_ ? with_season(trend, season_->at(times, derivative)) : trend;
}

double Smooth::freedom() const { return curve_.freedom() + (season_ ? season_->freedom() : 0); }

double Smooth::misfit(const Series& series) const {
  return (series.precisions * ((series.values - fitted_.mean) / sigma()).square()).sum();
}

double Smooth::evidence(const Series& series) const {
  const double complexity = curve_.complexity() + (season_ ? season_->log_determinant() / 2 : 0);
  return -misfit(series) / 2 - static_cast<double>(series.observed()) * std::log(sigma()) -
         complexity;
}

}  // namespace cgsws::smooth
