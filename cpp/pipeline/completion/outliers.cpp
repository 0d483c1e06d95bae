#include "pipeline/completion/outliers.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <functional>

#include "kernels/samples.hpp"
#include "noise/statistics.hpp"
#include "pipeline/completion/bridging.hpp"
#include "pipeline/completion/prediction.hpp"
#include "pipeline/smoothing.hpp"

namespace cgsws {
namespace {

using Eigen::ArrayXd;

// A wild sample is missed from both sides by so many of its noise's deviations, and by so many of
// the usual misses in its cell.
constexpr double kWildOverNoise = 4.7, kWildOverUsual = 5.2;
constexpr Index kScaleCell = 32;

// A real peak disturbs its flanks too. Beyond this share of the limit, which chance explains, that
// raises the limit by this multiple.
constexpr double kChanceRise = 0.25, kWildOverRise = 5;

// Spikes that meet may be so wide. A fault of the instrument is flat and tall, and may be wider.
constexpr Index kWidestSpike = 5, kWidestFault = 16;
constexpr double kFlat = 0.9, kTall = 40;

// What is this many times as large or as common as another thing is of another kind.
constexpr double kUnlike = 4;

// The standard deviation of a sample's noise, if the signal had this value there.
using Bar = std::function<double(Index, double)>;
using Run = Eigen::Array<double, Eigen::Dynamic, 1, 0, kWidestFault>;

bool is_fault(const Run& sizes) {
  return sizes.minCoeff() > std::max(kTall, kFlat * sizes.maxCoeff());
}

// A run of samples that stands out, and those of them that are wild.
struct Suspect {
  Range range;
  double excess;  // over the limit
  double rise;    // of its flanks beyond chance, over the limit
  std::vector<Index> places{};
};

// The mean in each cell, with the largest cut down.
ArrayXd usual_sizes(const ArrayXd& sizes) {
  constexpr double kCut = 2.25;
  const Index width = std::min(kScaleCell, sizes.size());
  return ArrayXd::NullaryExpr(divide_up(sizes.size(), kScaleCell), [&](Index cell) {
    const auto own = sizes.segment(std::min(cell * kScaleCell, sizes.size() - width), width);
    double mean = own.mean();
    for (double before = 2 * mean; mean < 0.9 * before && mean > 0.1;)
      before = std::exchange(mean, own.min(kCut * mean).mean());
    return mean;
  });
}

// Predictions from the past fail from a spike's first sample on, and those from the future up to
// its last. At an edge the two do not overlap.
class Lookout {
 public:
  Lookout(ArrayXd& samples, Index order, const Bar& bar)
      : x_(samples),
        predictor_(samples, order),
        bar_(bar),
        ahead_(predictor_.errors(1)),
        back_(predictor_.errors(-1)) {
    ahead_[0] = back_.head(2).abs().maxCoeff();  // an end has one side only
    back_[x_.size() - 1] = ahead_.tail(2).abs().maxCoeff();
    usual_ = kWildOverUsual * usual_sizes(ahead_.abs().min(back_.abs()));
  }

  // Returns whether any prediction failed at all.
  bool add_suspects(std::vector<Suspect>& found) const {
    bool has_failed = false;
    for (Index k = 0; k < x_.size(); ++k) {
      if (std::abs(ahead_[k]) < usual_[k / kScaleCell]) continue;
      const double least = limit(k, ahead_[k]);
      if (std::abs(ahead_[k]) < least) continue;
      has_failed = true;
      for (Index end = k + 1; end <= std::min(k + kWidestFault, x_.size()); ++end)
        if (std::abs(back_[end - 1]) >= least) examine({k, end}, least, found);
    }
    return has_failed;
  }

 private:
  [[nodiscard]] double limit(Index k, double height) const {
    const Range near = Range{k, k}.widened(kScaleCell / 4).within({0, x_.size() - 1});
    return std::max({usual_[near.begin / kScaleCell], usual_[near.end / kScaleCell],
                     kWildOverNoise * bar_(k, x_[k] - height / 2)});
  }

  // From the samples on one side of the run alone.
  [[nodiscard]] Run misses(Range run, Index way) const {
    std::array<double, Predictor::kOrder + 1 + kWidestFault> line{};
    const Index first = way > 0 ? run.begin : run.end - 1;
    double* next = &line[way > 0 ? predictor_.reach() : run.size() - 1];
    for (Index lag = 1; lag <= predictor_.reach(); ++lag) next[-way * lag] = x_[first - way * lag];
    Run found(run.size());
    for (Index k = first; run.contains(k); k += way, next += way)
      *next = -predictor_.error(next, way), found[k - run.begin] = x_[k] - *next;
    return found;
  }

  // How far the samples lie beyond both predictions. Where those are far apart, as at an edge, a
  // gap would cost more than the spike does.
  [[nodiscard]] Run heights(Range run) const {
    const bool has_left = run.begin >= predictor_.reach();
    const bool has_right = run.end + predictor_.reach() <= x_.size();
    const bool is_end = run.size() <= 2 && (run.begin == 0 || run.end == x_.size());
    if (!(has_left && has_right) && !(is_end && (has_left || has_right)))
      return Run::Zero(run.size());
    const Run left = misses(run, has_left ? 1 : -1), right = misses(run, has_right ? -1 : 1);
    const Run nearer = left.min(right).max(0.0) + left.max(right).min(0.0);
    return (2 * nearer.abs() > (left - right).abs()).select(nearer, 0);
  }

  // How far each flank goes the run's way, against what the samples outside it predict.
  [[nodiscard]] Eigen::Array2d rises(Range run, const Run& own) const {
    const double left = std::copysign(1, own[0]) * ahead_[std::max<Index>(run.begin - 1, 0)];
    const double right =
        std::copysign(1, own[run.size() - 1]) * back_[std::min(run.end, x_.size() - 1)];
    return {run.begin > 1 ? left : right, run.end + 1 < x_.size() ? right : left};
  }

  // An instrument's filter smears a spike over its two neighbours, and no further.
  [[nodiscard]] bool has_shoulders(Range run, double least) const {
    if (run.size() > 1 || run.begin == 0 || run.end == x_.size()) return false;
    const Run own = heights(run.widened(1)), upright = own * std::copysign(1, own[1]);
    return upright.minCoeff() > 0 && upright[0] + upright[2] > least &&
           rises(run.widened(1), own).mean() < kChanceRise * least;
  }

  void examine(Range run, double least, std::vector<Suspect>& found) const {
    const Run own = heights(run), sizes = own.abs();
    const double ends = std::min(sizes[0], sizes[run.size() - 1]),
                 excess = sizes.maxCoeff() / least;
    const Eigen::Array2d flanks = rises(run, own);
    // A random walk's flank falls beside another spike. A learnt predictor's may ring either way.
    const double unrest = (predictor_.reach() > 1 ? flanks.abs().mean() : flanks.max(0.0).mean());
    const double rise = std::max(unrest - kChanceRise * least, 0.0);
    const bool is_between_spikes = flanks.maxCoeff() < -ends / 2;
    if (ends < least + kWildOverRise * rise || is_between_spikes ||
        2 * excess < static_cast<double>(run.size()))
      return;
    if (run.size() > kWidestSpike && !is_fault(sizes)) return;
    if (has_shoulders(run, least))
      return found.push_back({run, excess, 1, {run.begin - 1, run.begin, run.end}});
    Suspect& suspect = found.emplace_back(Suspect{run, excess, rise / least});
    for (Index k = run.begin; k < run.end; ++k)
      if (sizes[k - run.begin] >= limit(k, own[k - run.begin])) suspect.places.push_back(k);
  }

  const ArrayXd& x_;
  Predictor predictor_;
  const Bar& bar_;
  ArrayXd ahead_, back_, usual_;
};

struct Mark {
  int round = 0;  // in which the sample was mended, if it was
  double rise = 0;
};

// Of suspects that touch, only the first in rank is marked. Returns whether any is.
bool mark_plainest(std::vector<Suspect>& found, int round, std::vector<Mark>& marks) {
  const auto rank = [&](const Suspect& one) {  // at an end, it has only one witness
    const bool is_end = one.range.begin == 0 || one.range.end == size_of(marks);
    return std::pair(one.range.size() + (is_end ? 1 : 0), -one.excess);
  };
  std::stable_sort(found.begin(), found.end(),
                   [&](const Suspect& a, const Suspect& b) { return rank(a) < rank(b); });
  const auto new_in = [&](Range range) {
    return std::count_if(marks.begin() + range.begin, marks.begin() + range.end,
                         [&](Mark mark) { return mark.round == round; });
  };
  for (const Suspect& suspect : found) {
    const Range near = suspect.range.widened(2).within({0, size_of(marks)});
    if (new_in(near) > new_in(suspect.range)) continue;
    for (const Index k : suspect.places)
      if (marks[k].round == 0) marks[k] = {round, suspect.rise};
  }
  return new_in({0, size_of(marks)}) > 0;
}

// Spikes hide each other and spoil the predictor, so each round mends the narrowest and plainest. A
// random walk finds those beside an edge or another spike, which a longer predictor misses.
std::vector<Mark> mend(ArrayXd& x, const Bar& bar) {
  constexpr int kMostRounds = 5;
  std::vector<Mark> marks(x.size());
  for (int round = 1; round <= kMostRounds; ++round) {
    std::vector<Suspect> found;
    if (!Lookout(x, Predictor::kOrder, bar).add_suspects(found)) break;
    Lookout(x, 0, bar).add_suspects(found);
    if (!mark_plainest(found, round, marks)) break;
    std::vector<Unknown> unknowns;
    for (Index k = 0; k < x.size(); ++k)
      if (marks[k].round > 0) unknowns.push_back({k});
    for (const Index order : {Index{0}, Predictor::kOrder})
      Predictor(x, order).interpolate(unknowns);
  }
  return marks;
}

// The runs that were mended, and the largest step of what is left.
struct Findings {
  struct Spike {
    Range range;
    double height;
    double doubt;  // zero for a plain one
    bool is_wide;
  };

  void add(const ArrayXd& given, Range part, Index first, const Bar& bar) {
    ArrayXd x = given;
    stretches += 1;
    const std::vector<Mark> marks = mend(x, bar);
    largest_step =
        std::max(largest_step, sample_kernels().largest_step(&x[part.begin], part.size()));
    for (const Range run : runs_of({0, x.size()}, [&](Index k) { return marks[k].round > 0; })) {
      if (!part.contains(run.begin) || run.size() > kWidestFault) continue;
      const Run sizes = (given - x).segment(run.begin, run.size()).abs();
      const bool is_wide = (sizes > sizes.maxCoeff() / kUnlike).count() > 2 && !is_fault(sizes);
      if (is_wide && run.size() > kWidestSpike) continue;
      const bool is_lone = run.size() <= 2 && 2 * sizes.minCoeff() > sizes.maxCoeff();
      const double doubt = is_lone ? std::max(marks[run.begin].rise, marks[run.end - 1].rise) : 1;
      spikes.push_back({run.shifted(first), sizes.maxCoeff(), doubt, is_wide});
      plain += doubt == 0 ? 1 : 0, wide += is_wide ? 1 : 0;
    }
  }

  // Any but a plain spike could be the signal's own peak, level or event. It is wild where plain
  // ones are common, or beside any if it is nearly plain, or if the signal takes no steps like it.
  [[nodiscard]] bool is_wild(const Spike& spike) const {
    const double enough = std::max(kUnlike * (spike.is_wide ? wide : 1), stretches);
    return spike.doubt <= (plain > 0 ? kChanceRise : 0) || plain > enough ||
           (!spike.is_wide && spike.height > kUnlike * largest_step);
  }

  std::vector<Spike> spikes;
  double largest_step = 0, plain = 0, wide = 0, stretches = 0;
};

}  // namespace

Mask find_wild(const Observations& window, const NoiseModel& noise) {
  Mask wild(window.values.size(), 0);
  Buffer<double> seen(wild.size());
  Buffer<Index> places(wild.size());
  Index count = 0;
  for (Index k = 0; k < size_of(wild); ++k) {
    seen[count] = window.values[k], places[count] = k;
    count += std::isnan(window.values[k]) ? 0 : 1;
  }
  if (count < kFewestSamples) return wild;
  const double sigma = noise.fine_sigma();
  Findings findings;
  for (const Range part : cut({0, count}, Predictor::kStretch)) {
    const Range wide = part.widened(Predictor::kMargin).within({0, count});
    double three[] = {seen[wide.begin], seen[part.begin + part.size() / 2], seen[wide.end - 1]};
    const double centre = noise::quantile({three, 3}, 0.5);
    ArrayXd x(wide.size());
    noise::normalise(Span<const double>(seen).slice(wide), centre, sigma, x);
    findings.add(x, part.shifted(-wide.begin), wide.begin, [&](Index k, double value) {
      const double mean = centre + sigma * value;  // which may be predicted below zero
      const double own =
          noise.follows_signal()
              ? noise.sd_at(noise.is_counts() ? std::abs(mean) + sigma : mean) / sigma
              : 1;
      return window.weights.empty() ? own : own / std::sqrt(window.weights[places[wide.begin + k]]);
    });
  }
  for (const Findings::Spike& spike : findings.spikes)
    for (Index i = spike.range.begin; i < spike.range.end; ++i)
      wild[places[i]] = findings.is_wild(spike) ? 1 : 0;
  return wild;
}

void mend_glitches(Span<double> noise) {
  std::vector<double> steps;
  for (Index k = 1; k < noise.size(); k += 1 + noise.size() / 1024)
    if (std::abs(noise[k] - noise[k - 1]) > 0) steps.push_back(std::abs(noise[k] - noise[k - 1]));
  if (steps.empty()) return;
  Observations window{{0, noise.size()}, {noise.begin(), noise.end()}, {}};
  const Mask wild = find_wild(window, NoiseModel(noise::quantile(steps, 0.5)));
  for (Index k = 0; k < noise.size(); ++k) window.values[k] = wild[k] != 0 ? NAN : noise[k];
  const Buffer<double> bridged = bridge(window, gaps_of(window), {});
  for (Index k = 0; k < noise.size(); ++k) noise[k] = wild[k] != 0 ? bridged[k] : noise[k];
}

}  // namespace cgsws
