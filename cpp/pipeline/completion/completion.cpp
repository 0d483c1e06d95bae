#include "pipeline/completion/completion.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "base/triangle.hpp"
#include "kernels/samples.hpp"
#include "noise/statistics.hpp"
#include "pipeline/completion/level.hpp"
#include "pipeline/completion/prediction.hpp"
#include "smooth/demodulation.hpp"

namespace cgsws {
namespace {

using Eigen::ArrayXd;

// A sample of less precision is solved for like a gap, and only pulls at the result.
constexpr float kFaint = 0.02F;

ArrayXd part_or_ones(const Buffer<float>& values, Range part) {
  if (values.empty()) return ArrayXd::Ones(part.size());
  return Eigen::ArrayXf::Map(&values[part.begin], part.size()).cast<double>();
}

// Sums under a triangle round each value.
template <class Values>
ArrayXd near_sums(const Values& values) {
  constexpr double kTaps[] = {1, 2, 3, 4, 5, 6, 5, 4, 3, 2, 1};
  constexpr Index kLength = std::size(kTaps);
  ArrayXd padded(values.size() + kLength - 1), sums(values.size());
  padded << ArrayXd::Zero(kLength / 2), values, ArrayXd::Zero(kLength / 2);
  sample_kernels().filter(kTaps, kLength, padded.data(), sums.size(), sums.data());
  return sums;
}

// Gives x the values that, at a precision of one, would draw an estimate as far as the samples y do
// at theirs. Where predictions miss by more than the noise explains, their own variance t is large,
// and the samples stand: x = f + (y - f) w (1 + t) / (1 + w t). Returns t.
ArrayXd reweigh(ArrayXd& x, const ArrayXd& y, const ArrayXd& w, const ArrayXd& variances,
                const ArrayXd& total, const Predictor& predictor) {
  constexpr double kUsualSquare = 1.5, kLeastVariance = 0.25;
  constexpr double kLargestSquare = 16;  // of a sample's own noise; the rest is the prediction's
  const ArrayXd misses = y - x + predictor.surprises(), squares = misses.square() / variances;
  ArrayXd t = (near_sums(w * squares - kUsualSquare) / total)
                  .max(squares - kLargestSquare / w.min(1.0))
                  .max(kLeastVariance);
  x = y + misses * (w - 1) / (1 + w * t);
  return t;
}

// The stretch in units of the noise, as far as it changes. The predictor is fitted to the values
// that it fills in, so the two are renewed in turn.
ArrayXd change_of(const Completed& done, Range part, std::vector<Unknown> unknowns, double sigma) {
  constexpr int kMostRounds = 8;
  constexpr double kSettled = 2;  // usual surprises
  const double centre = done.values[part.begin];
  ArrayXd y(part.size());
  noise::normalise(Span<const double>(done.values).slice(part), centre, sigma, y);
  for (Unknown& one : unknowns)
    one.place -= part.begin, one.value = std::clamp((one.value - centre) / sigma, -1e100, 1e100);
  const ArrayXd variances = part_or_ones(done.level, part).square();
  const double hidden =
      variances.mean() * static_cast<double>(unknowns.size()) / static_cast<double>(y.size());
  ArrayXd x = y, w, total;
  if (!done.precision.empty())
    w = part_or_ones(done.precision, part), total = near_sums(w) + kFaint;
  for (int round = 0; round < kMostRounds; ++round) {
    Predictor predictor(x, Predictor::kOrder, hidden);
    if (!done.precision.empty()) {
      const ArrayXd before = x, doubts = reweigh(x, y, w, variances, total, predictor);
      // A faint sample pulls by the misses near it, since one jump would raise those of the whole
      // stretch. They count double, as the fillings have followed them.
      for (Unknown& one : unknowns) {
        const Index k = one.place;
        x[k] = before[k];
        if (w[k] > 0) one.precision = 2 * w[k] * doubts[k] / (predictor.usual_surprise() + 1e-12);
      }
    }
    const double change = predictor.interpolate(unknowns);
    if (change * change <= kSettled * kSettled * predictor.usual_surprise() &&
        (round > 0 || done.precision.empty()))
      break;
  }
  return x - y;
}

void settle(Completed& done, const std::vector<Unknown>& unknowns, double sigma) {
  const Range all{0, size_of(done.values)};
  const auto from = [&](Index place) {
    const auto is_before = [&](const Unknown& one) { return one.place < place; };
    return std::partition_point(unknowns.begin(), unknowns.end(), is_before);
  };
  constexpr double kLargestChange = 1e104;
  Buffer<double> settled = done.values;
  for (const Range part : cut(all, Predictor::kStretch)) {
    const Range wide = part.widened(Predictor::kMargin).within(all);
    std::vector<Unknown> own(from(wide.begin), from(wide.end));
    if ((own.empty() && done.precision.empty()) || size_of(own) == wide.size()) continue;
    const ArrayXd change = change_of(done, wide, std::move(own), sigma);
    if (!(change.abs().sum() < kLargestChange)) continue;  // overflow; the straight lines stay
    ArrayXd::Map(&settled[part.begin], part.size()) +=
        sigma * change.segment(part.begin - wide.begin, part.size());
  }
  done.values = std::move(settled);
}

// The gaps and the faint samples. They start from straight lines, and long gaps from the smooth
// member, which sees further than a predictor does.
std::vector<Unknown> start(Completed& done, Observations& window,
                           const std::vector<Anchor>& anchors, double sigma,
                           const Settings& settings) {
  // Its errors in a gap go together, so each of its values counts for little.
  constexpr double kAlike = 10, kLeastVariance = 0.1;
  std::vector<Range> runs = done.gaps;
  if (!done.precision.empty()) {
    for (Index k = 0; k < window.range.size(); ++k)
      window.values[k] = done.precision[k] < kFaint ? NAN : window.values[k];
    done.observed = std::exchange(done.values, bridge(window, runs = gaps_of(window), anchors));
  }
  std::vector<Unknown> unknowns;
  unknowns.reserve(2 * runs.size());
  for (const Range run : runs)
    for (Index k = run.begin; k < run.end; ++k)
      unknowns.push_back({k, done.observed.empty() ? 0 : done.observed[k]});
  const Filling filling = fill_gaps(done.observed.empty() ? done.values : done.observed,
                                    window.weights, done.gaps, kLongGap, settings);
  auto next = unknowns.begin();
  for (Index i = 0; i < size_of(filling.places); ++i) {
    while (next->place < filling.places[i]) ++next;
    done.values[next->place] = next->value = filling.means[i];
    next->precision = 1 / (kAlike * filling.variances[i] / sigma / sigma + kLeastVariance);
  }
  return unknowns;
}

// A predicted sample repeats its neighbours' noise, so that slow noise is as strong as in the few
// samples that there are. The smooth member's filling of a long gap adds little.
void raise_level(Completed& done) {
  constexpr double kSlight = 0.2, kShare = 0.6;  // fine noise is weaker, so only a part counts
  double predicted = 0, observed = static_cast<double>(done.values.size());
  for (const Range gap : done.gaps) {
    observed -= static_cast<double>(gap.size());
    predicted += static_cast<double>(std::min(gap.size(), kLongGap));
  }
  done.excess = 1 + kShare * std::max(predicted / observed - kSlight, 0.0);
  if (done.excess == 1) return;
  done.level.resize(done.values.size(), 1);
  for (float& level : done.level) level *= static_cast<float>(std::sqrt(done.excess));
}

}  // namespace

double Completed::predicted_share() const {
  if (!precision.empty())
    return (1 - part_or_ones(precision, {0, size_of(values)})).max(0.0).mean();
  Index filled = 0;
  for (const Range gap : gaps) filled += gap.size();
  return static_cast<double>(filled) / static_cast<double>(values.size());
}

void Completed::renew(Span<const double> estimate) {
  // A precise sample draws the estimate after it by about this share, so a whole step overshoots.
  constexpr double kLeverage = 0.55;
  for (Index k = 0; k < size_of(precision); ++k) {
    const double w = precision[k], wanted = estimate[k] + w * (observed[k] - estimate[k]);
    values[k] += (wanted - values[k]) / std::max(1 + kLeverage * (w - 1), 1.0);
  }
  for (const Range gap : gaps) std::copy_n(&estimate[gap.begin], gap.size(), &values[gap.begin]);
}

// A variance v is also the sample's leverage: the others leave v / (1 - v), and its own precision
// adds to that. Where precision is thinly spread, there is less of it than the level says.
void Completed::correct(Span<float> variance) const {
  constexpr Index kReach = 24;
  if (gaps.empty() && precision.empty()) return;
  ArrayXd own = part_or_ones(precision, {0, variance.size()});
  for (const Range gap : gaps) own.segment(gap.begin, gap.size()) = 0;
  const Buffer<double> density =
      triangle_average(ArrayXd(own.min(double{kMostPrecision})), std::min(kReach, own.size()));
  for (Index k = 0; k < variance.size(); ++k) {
    const double leverage = std::min(variance[k], 0.9F);
    variance[k] /= static_cast<float>((1 - leverage) * std::clamp(excess * density[k], 0.05, 1.0) +
                                      leverage * own[k]);
  }
}

// The members follow a sample only as far as one of the usual precision draws them.
void Completed::pin(Span<double> mean) const {
  constexpr double kUsualVariance = 0.1;
  for (Index k = 0; k < size_of(precision); ++k) {
    const double surplus = precision[k] - kMostPrecision;
    if (surplus > 0)
      mean[k] = observed[k] - (observed[k] - mean[k]) / (1 + kUsualVariance * surplus);
  }
}

void widen_in_gaps(const Completed& window, const Settings& settings, Span<double> sd) {
  const Buffer<double>& values = window.observed.empty() ? window.values : window.observed;
  const Filling filling = fill_gaps(values, window.precision, window.gaps, 1, settings);
  for (Index i = 0; i < size_of(filling.places); ++i)
    sd[filling.places[i]] = std::hypot(sd[filling.places[i]], std::sqrt(filling.variances[i]));
}

void remove_hum(Observations& window, const Settings& settings) {
  if (settings.noise.hum > 0)
    smooth::subtract(smooth::Tone::mains(settings.noise.hum), window.values, window.weights);
}

Completed complete(Observations window, Buffer<float> course, const std::vector<Anchor>& anchors,
                   double sigma, const Settings& settings) {
  Completed done;
  done.level = std::move(course), done.gaps = gaps_of(window);
  const Index length = window.range.size();
  const bool is_whole = window.weights.empty() && done.gaps.empty();
  done.values = is_whole ? std::move(window.values) : bridge(window, done.gaps, anchors);
  if (is_whole || !(sigma > 0) || length < 3 || done.predicted_share() == 1) return done;
  if (!window.weights.empty()) {
    done.precision = window.weights;
    for (const Range gap : done.gaps) std::fill_n(&done.precision[gap.begin], gap.size(), 0.0F);
    split_level(done.precision, done.level);
  }
  settle(done, start(done, window, anchors, sigma, settings), sigma);
  raise_level(done);
  return done;
}

}  // namespace cgsws
