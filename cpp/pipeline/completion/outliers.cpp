#include "pipeline/completion/outliers.hpp"

#include <limits>
#include <numeric>

#include "noise/counts.hpp"
#include "pipeline/completion/bridging.hpp"
#include "pipeline/completion/suspects.hpp"

namespace cgsws {
namespace {

// No sample is wild within so many deviations of the noise, or so many of its own error bars.
constexpr double kLeastWild = 2.5, kLeastWildBars = 5;

// A wild sample lies so many local deviations from its prediction, or beyond both its flanks. Noise
// does so less than once in a million.
constexpr double kWildOverPrediction = 5, kWildOverFlanks = 5.5;

// A real peak disturbs its neighbours too, so the limit rises by this multiple of what they show:
// unrest in so many predictions, shoulders of this width, and flanks that rise.
constexpr double kWildOverFeature = 6;
constexpr Index kUnrestRows = 3, kShoulder = 2;

// With so many spikes, and one in so many samples, a second search asks only this multiple. Below
// 2.5 it takes the sharpest real peaks.
constexpr Index kCommonSpikes = 5, kCommonSpacing = 500;
constexpr double kWildAmongSpikes = 3.5;

// Wild neighbours whose heights differ by this factor are two spikes.
constexpr double kUnlikeHeights = 4;

// What noise alone shows of each of those: a variance, and two deviations.
constexpr double kUsualUnrest = 2, kUsualShoulder = 1.3, kUsualRise = 3;

// A flat-topped run this high is a fault of the instrument, however wide it is.
constexpr double kTallSpike = 40;

// The samples that are there, side by side and in units of the noise.
struct Observed {
  Buffer<double> values;
  Buffer<Index> places;
  Buffer<float> bars;  // each one's own standard deviation; empty without weights
};

// Consecutive wild samples on one side of the signal.
struct Spike {
  Range range;
  double height;  // signed
  bool is_box;    // flat on top
};

// From the middle size of the steps between samples that differ.
double rough_sigma(Span<const double> values) {
  std::vector<double> steps;
  for (Index k = 2; k < values.size(); k += 1 + values.size() / 1024) {
    const double bend =
        (values[k] / 2 - values[k - 1] / 2) - (values[k - 1] / 2 - values[k - 2] / 2);
    if (bend != 0) steps.push_back(std::abs(bend));
  }
  if (steps.empty()) return 1;
  std::nth_element(steps.begin(), steps.begin() + size_of(steps) / 2, steps.end());
  return steps[steps.size() / 2] / (0.6745 * std::sqrt(1.5));
}

// Most are zeros, so that any other count lies many standard deviations away.
bool are_sparse_counts(Span<const double> values) {
  return 3 * std::count(values.begin(), values.end(), 0) > values.size() &&
         noise::Support(values).is_counts();
}

Observed observe(const Observations& window, double sigma) {
  const Index length = window.range.size();
  Observed seen{Buffer<double>(length), Buffer<Index>(length), {}};
  Index count = 0;
  for (Index k = 0; k < length; ++k) {
    seen.values[count] = window.values[k];
    seen.places[count] = k;
    count += std::isnan(window.values[k]) ? 0 : 1;
  }
  seen.values.resize(count);
  if (count == 0) return seen;
  if (are_sparse_counts(seen.values)) {
    for (double& count : seen.values) count = 2 * std::sqrt(count + 3.0 / 8);  // Anscombe's
    sigma = std::max(rough_sigma(seen.values) / 2, 1.0);
  }
  if (!(sigma > 0)) sigma = rough_sigma(seen.values);
  double three[] = {seen.values[count / 4], seen.values[count / 2], seen.values[3 * count / 4]};
  std::sort(three, three + 3);
  for (double& value : seen.values)
    value = std::min(std::max((value - three[1]) / sigma, -1e50), 1e50);
  seen.bars.resize(window.weights.empty() ? 0 : count);
  for (Index i = 0; i < size_of(seen.bars); ++i) {
    seen.bars[i] = 1 / std::sqrt(window.weights[seen.places[i]]);
  }
  return seen;
}

// Clears the suspects that the signal round them accounts for, the least surprising first. So a
// real peak is cleared from its flanks inwards.
class Trial {
 public:
  Trial(const Observed& seen, double caution)
      : seen_(seen), suspects_(seen.values), x_(suspects_.mended()), caution_(caution) {}

  std::vector<Spike> run() {
    std::vector<Spike> spikes;
    for (std::vector<Index>& places : suspects_.groups({0, x_.size()})) {
      while (!places.empty() && clear_one(places)) continue;
      for (const Index k : places) add(k, spikes);
    }
    add_spikes_with_shoulders(spikes);
    return spikes;
  }

 private:
  [[nodiscard]] double height(Index k) const { return seen_.values[k] - x_[k]; }

  [[nodiscard]] std::vector<Index> all_suspects() const {
    std::vector<Index> all;
    for (const std::vector<Index>& places : suspects_.groups({0, x_.size()}))
      all.insert(all.end(), places.begin(), places.end());
    return all;
  }

  // A local estimate scatters, so the noise's own level stands unless it is clearly too high.
  static double floored(double sd) { return sd < 0.01 ? 1 : std::max(sd, std::min(1.6 * sd, 1.0)); }

  bool clear_one(std::vector<Index>& places) {
    const Predictor& predictor = suspects_.predictor(places[0]);
    const Predictor::Values errors = predictor.interpolate(x_, places);
    auto weakest = places.end();
    double least = 1;
    for (Index i = 0; i < size_of(places); ++i) {
      const Index k = places[i];
      Range run{i, i + 1};
      while (run.begin > 0 && places[run.begin - 1] == k - (i - run.begin + 1)) --run.begin;
      while (run.end < size_of(places) && places[run.end] == k + (run.end - i)) ++run.end;
      const double own = seen_.bars.empty() ? kLeastWild : kLeastWildBars * seen_.bars[k];
      double wildness = against_flanks(k, run.shifted(k - i));
      if (wildness < 1) {
        wildness = std::max(wildness, against_prediction(k, run.shifted(k - i), places, errors[i]));
      }
      wildness =
          std::min({wildness, std::abs(height(k)) / own, from_outside(k, run.shifted(k - i))});
      if (!(wildness >= least)) least = wildness, weakest = places.begin() + i;
    }
    if (weakest == places.end()) return false;
    x_[*weakest] = seen_.values[*weakest];
    places.erase(weakest);
    return true;
  }

  // A sample beside an edge is what its own side predicts, however far it lies from a smooth curve
  // through both sides. A wild one shows at least half of its height from either side.
  [[nodiscard]] double from_outside(Index k, Range run) const {
    const Predictor& predictor = suspects_.predictor(k);
    double least = HUGE_VAL;
    for (const auto& [end, way] : {std::pair{run.begin, 1}, std::pair{run.end - 1, -1}}) {
      if (k != end || !Range{0, x_.size()}.contains(k - way * Predictor::kReach)) continue;
      least = std::min(least, 2 * (1 + predictor.innovation(&x_[k], way) / height(k)));
    }
    return least;
  }

  // This sees a spike on a steep or swinging signal. Where the prediction also fails beside the
  // sample, the signal is doing something new, and far more is asked.
  double against_prediction(Index k, Range run, const std::vector<Index>& places, double error) {
    const Predictor& predictor = suspects_.predictor(places[0]);
    const Index way = Predictor::way_at(k), reach = Predictor::kReach;
    const Range rows = Range{k, k + 1}
                           .widened(kUnrestRows)
                           .shifted(way)
                           .within(way > 0 ? Range{reach, x_.size()} : Range{0, x_.size() - reach});
    if (rows.size() == 0) return 0;
    double squares = 0;
    for (Index row = rows.begin; row < rows.end; ++row) {
      squares += std::pow(predictor.innovation(&x_[row], way), 2);
    }
    const double sd = floored(suspects_.innovation_sd(k));
    const double unrest = std::sqrt(
        std::max(squares / static_cast<double>(rows.size()) - kUsualUnrest * sd * sd, 0.0));
    const double size = std::abs(height(k)),
                 limit = error * (kWildOverPrediction * sd + caution_ * unrest);
    return size / (size < limit ? limit : limit + caution_ * shoulders(k, run, places, sd));
  }

  // How far the samples next to a run clearly go its way, against what those further off predict.
  double shoulders(Index k, Range run, const std::vector<Index>& places, double sd) {
    const Range wide = run.widened(kShoulder).within({0, x_.size()});
    if (wide.size() > Predictor::kMostUnknowns) return std::abs(height(k));
    std::vector<Index> unknown(wide.size());
    std::iota(unknown.begin(), unknown.end(), wide.begin);
    const std::vector<double> kept(&x_[wide.begin], &x_[wide.begin] + wide.size());
    const double sign = std::copysign(1, height(k));
    const Predictor::Values errors = suspects_.predictor(places[0]).interpolate(x_, unknown);
    double sum = 0;
    for (const Index flank : {run.begin - 1, run.end}) {
      if (!wide.contains(flank)) continue;
      const Index i = flank - wide.begin;
      sum += sign * (kept[i] - x_[flank]) - kUsualShoulder * sd * errors[i];
    }
    std::copy(kept.begin(), kept.end(), &x_[wide.begin]);
    return std::max(sum / 2, 0.0);
  }

  // This sees a spike beside a jump or on a peak's side. It must stand out from the samples on both
  // sides of its run, by far more than those rise towards it.
  [[nodiscard]] double against_flanks(Index k, Range run) const {
    const double sign = std::copysign(1, height(k));
    double above = std::numeric_limits<double>::infinity(), rise = 0, sides = 0;
    for (const auto& [flank, outwards] : {std::pair{run.begin - 1, -1}, std::pair{run.end, 1}}) {
      if (!Range{1, x_.size() - 1}.contains(flank)) continue;
      above = std::min(above, sign * (seen_.values[k] - x_[flank]));
      rise += sign * (x_[flank] - x_[flank + outwards]);
      sides += 1;
    }
    if (sides == 0) return 0;
    const double sd = floored(suspects_.roughness(k));
    return above /
           (kWildOverFlanks * sd + caution_ * std::max(rise * 2 / sides - kUsualRise * sd, 0.0));
  }

  // An instrument's filter smears a spike over its two neighbours, and no further. It passed for a
  // peak, but is wild unless the signal has peaks about as sharp that do go further.
  void add_spikes_with_shoulders(std::vector<Spike>& spikes) const {
    std::vector<Spike> abrupt;
    double sharpest_peak = 0;
    for (const Index k : all_suspects()) {
      if (k < 3 || k + 3 >= x_.size() || height(k) != 0) continue;
      const double base = (x_[k - 3] + x_[k + 3]) / 2, sign = std::copysign(1, x_[k] - base);
      const auto above = [&](Index apart) {
        return sign * ((x_[k - apart] + x_[k + apart]) / 2 - base);
      };
      const double sd = floored(suspects_.roughness(k)), top = above(0);
      const double bar = seen_.bars.empty() ? sd : std::max<double>(sd, seen_.bars[k]);
      if (std::min(sign * (x_[k] - x_[k - 1]), sign * (x_[k] - x_[k + 1])) < 0 ||
          top < 2 * kWildOverFlanks * bar)
        continue;
      const auto [low, high] = std::minmax({x_[k - 3], x_[k - 2], x_[k + 2], x_[k + 3]});
      const bool ends = high - low < kWildOverPrediction * sd;
      if (ends && kUnlikeHeights * above(1) < top)
        abrupt.push_back({{k, k + 1}, sign * top, true});
      else
        sharpest_peak = std::max(sharpest_peak, top - above(1));
    }
    for (const Spike& spike : abrupt) {
      if (std::abs(spike.height) < kUnlikeHeights * sharpest_peak) continue;
      for (const Index side : {-1, 0, 1})
        spikes.push_back({spike.range.shifted(side), spike.height, true});
    }
  }

  void add(Index k, std::vector<Spike>& spikes) const {
    const double own = height(k);
    const bool is_next = !spikes.empty() && spikes.back().range.end == k;
    const double ratio = is_next ? own / spikes.back().height : 0;
    if (ratio < 1 / kUnlikeHeights || ratio > kUnlikeHeights)
      return spikes.push_back({{k, k + 1}, own, true});
    Spike& spike = spikes.back();
    spike.is_box = spike.is_box && std::abs(own - spike.height) < 3 + 0.1 * std::abs(own);
    spike.range.end = k + 1;
    if (std::abs(own) > std::abs(spike.height)) spike.height = own;
  }

  const Observed& seen_;
  Suspects suspects_;
  Span<double> x_;
  double caution_;  // the multiple of a feature's own size by which a wild sample exceeds it
};

// Three or four samples may be spikes that met, or an event without flanks, such as a transit.
// Events recur alike, or come where spikes are too few to meet.
std::vector<Spike> without_events(const std::vector<Spike>& spikes) {
  const auto is_tall = [](const Spike& spike) { return std::abs(spike.height) > kTallSpike; };
  std::vector<double> events;
  Index narrow = 0;
  for (const Spike& spike : spikes) {
    if (spike.range.size() < 3)
      ++narrow;
    else if (!(spike.is_box && is_tall(spike)))
      events.push_back(spike.height);
  }
  std::sort(events.begin(), events.end());
  std::vector<Spike> wild;
  for (const Spike& spike : spikes) {
    const Index width = spike.range.size();
    const auto [low, high] = std::minmax({spike.height / 1.5, spike.height * 1.5});
    const Index alike = std::upper_bound(events.begin(), events.end(), high) -
                        std::lower_bound(events.begin(), events.end(), low);
    const bool recurs = (width > 2 || !spike.is_box) && alike >= 3,
               is_modest = width > 2 && !is_tall(spike);
    const bool is_event = (recurs || is_modest) && 4 * alike > narrow;
    if (!is_event && (width <= 4 || (spike.is_box && is_tall(spike)))) wild.push_back(spike);
  }
  return wild;
}

// Returns the number of spikes.
Index remove_spikes(Observations& window, double sigma, double caution, Mask& wild) {
  const Observed seen = observe(window, sigma);
  if (size_of(seen.values) < 8) return 0;
  const std::vector<Spike> spikes = without_events(Trial(seen, caution).run());
  for (const Spike& spike : spikes) {
    // A level that lasts to an end may be the signal's new one.
    const bool is_open = spike.range.begin == 0 || spike.range.end == size_of(seen.values);
    if (is_open && spike.range.size() > 2) continue;
    for (Index i = spike.range.begin; i < spike.range.end; ++i) {
      wild[seen.places[i]] = 1;
      window.values[seen.places[i]] = std::numeric_limits<double>::quiet_NaN();
    }
  }
  return size_of(spikes);
}

}  // namespace

Mask remove_outliers(Observations& window, double sigma) {
  const Index length = window.range.size();
  Mask wild(length, 0);
  const Index found = remove_spikes(window, sigma, kWildOverFeature, wild);
  // Where spikes are common they hide each other, and one more is likelier than a peak as sharp.
  if (found >= std::max(kCommonSpikes, length / kCommonSpacing))
    remove_spikes(window, sigma, kWildAmongSpikes, wild);
  return wild;
}

void mend_glitches(Span<double> noise) {
  if (noise.empty()) return;
  Observations window{{0, noise.size()}, {noise.begin(), noise.end()}, {}};
  const Mask wild = remove_outliers(window, 0);
  const Buffer<double> bridged = bridge(window, gaps_of(window), {});
  for (Index k = 0; k < noise.size(); ++k) noise[k] = wild[k] != 0 ? bridged[k] : noise[k];
}

}  // namespace cgsws
