#include "smooth/period.hpp"

#include <Eigen/LU>
#include <array>

#include "smooth/envelope.hpp"
#include "smooth/nodes.hpp"

namespace cgsws::smooth {
namespace {

// One for each harmonic.
using Shares = Eigen::Array<double, Eigen::Dynamic, 1, 0, kMostHarmonics>;

// What the sine of this frequency that fits the values best leaves of them.
Values without_sine(const Values& times, const Values& values, double frequency) {
  const Eigen::MatrixX2d waves =
      waves_at(frequency * times).colwise() * (values != 0).cast<double>();
  Eigen::Matrix2d gram = waves.transpose() * waves;
  gram.diagonal().array() += 1e-6 * gram.trace();  // at the Nyquist frequency one wave is zero
  return values - (waves * (gram.inverse() * (waves.transpose() * values.matrix()))).array();
}

// The log Bayes factor of so many harmonics that hold this share of the power, under Zellner's
// prior at the strength that suits them best.
double evidence_of(double share, double harmonics, double count) {
  if (!(share * count > 2 * harmonics)) return -HUGE_VAL;
  const double by_chance = 2 * harmonics / count;
  return (count / 2 - harmonics) * std::log((1 - by_chance) / (1 - share)) +
         harmonics * std::log(by_chance / share);
}

// The d for which every d-th of these harmonics is clearly stronger than the others, or zero.
Index stronger_multiples(const Shares& shares) {
  double most = 8;  // the gain in log likelihood that two levels must have over one
  const auto misfit = [](double sum, Index count) {
    return static_cast<double>(count) * std::log(sum / static_cast<double>(count));
  };
  Index best = 0;
  for (Index d = 2, all = shares.size(); 3 * d <= all; ++d) {
    const double own = shares(Eigen::seqN(d - 1, all / d, d)).sum(), rest = shares.sum() - own;
    const double gain =
        misfit(own + rest, all) - misfit(own, all / d) - misfit(rest, all - all / d);
    if (own > rest && gain > most) most = gain, best = d;
  }
  return best;
}

// The innovations' lines. The highest is one of the season's harmonics.
class Lines {
 public:
  Lines(const Values& times, const Values& innovations, double span, double lowest,
        const Values& known, bool evens_floor)
      : periodogram_(times, innovations),

        span_(span),
        count_(static_cast<double>((innovations != 0).count())) {
    constexpr double kLeakingShare = 0.25;
    frequency = periodogram_.peak(lowest), top_ = periodogram_.at(frequency);
    // A strong tone leaks into the other harmonics, and hides how well they fit.
    if (top_ > kLeakingShare && known.size() == 0) {
      const Values rest = without_sine(times, innovations, frequency);
      rest_ = std::max(rest.square().sum() / innovations.square().sum(), 1e-9), top_ = 1 - rest_;
      periodogram_ = Periodogram(times, rest);
    }
    if (evens_floor) periodogram_.level(known);
    if (rest_ == 1) frequency = periodogram_.peak(lowest), top_ = periodogram_.at(frequency);
  }

  // Of the power, in each harmonic of this period.
  [[nodiscard]] Shares shares(double period) const {
    const double first = 1 / period;
    return Shares::NullaryExpr(harmonics_within(period, span_), [&](Index k) {
      const double own = static_cast<double>(k + 1) * first, slip = kPi * span_ * (own - frequency);
      return slip * slip < 2 ? top_ * (1 - slip * slip / 3) : rest_ * periodogram_.at(own);
    });
  }

  // With its best number of harmonics, a period replaces `best` if it has more evidence.
  void consider(double period, double bonus, bool is_exact) {
    constexpr double kLeastLeft = 0.03;  // of its power, that a periodogram can tell
    const double cost = is_exact ? cost_of_season(true, count_) : cost_;
    constexpr double kCostOfAlias = 0.5, kByChance = 4;  // twice the mean power of noise
    const Shares all = shares(period), own = is_exact ? all : without_strangers(all, period, cost);
    double share = 0;
    for (Index k = 1; k <= all.size(); ++k) {
      share = std::min(share + own[k - 1], 1 - kLeastLeft * rest_);
      if (all[k - 1] * count_ < kByChance) continue;
      const auto count = static_cast<double>(k);
      // A curve that was fitted without a strong season has hidden much of it.
      const double evidence = evidence_of(share, count, count_) - cost * (1 - share) * (1 - share) +
                              bonus - kCostOfAlias * std::max(count - period / 2, 0.0);
      if (evidence > most_) most_ = evidence, best = {period, k, is_exact, best.share};
      if (evidence > 0) best.share = std::max(best.share, all.head(k).sum());
    }
  }

  // The harmonics of a period such as 7 / 2 come back as the other lines of 7. If those stand out,
  // the season is one of 7 samples.
  void prefer_whole() {
    constexpr Index kLongest = 16;  // a longer one has lines enough to be found by itself
    if (best.period == std::round(best.period)) return;
    for (Index samples = 3; samples <= kLongest; ++samples) {
      const auto whole = static_cast<double>(samples);
      const Index parts = std::lround(whole / best.period);
      if (parts < 2 || std::abs(whole / best.period - static_cast<double>(parts)) * span_ > 1)
        continue;
      Shares others = shares(whole);
      for (Index k = parts; k <= others.size(); k += parts) others[k - 1] = 0;
      if (others.sum() * count_ > 2 * cost_ * (1 - top_))
        best = {whole, others.size(), false, best.share};
      return;
    }
  }

  double frequency;
  Proposal best;

 private:
  // A few lines that are no plain harmonics of the highest could have seasons of their own. So they
  // count for no more than that would cost, or than the next strongest do.
  [[nodiscard]] Shares without_strangers(const Shares& shares, double period, double cost) const {
    constexpr double kFaint = 0.02;  // of the highest; such may be its leakage, and can wait
    const Index order = std::max<Index>(std::lround(period * frequency), 1);
    Shares kept = shares, bounds = Shares::Zero(shares.size());
    for (Index k = order; k <= shares.size(); k += order) bounds[k - 1] = HUGE_VAL;
    kept = (bounds == 0 && shares < kFaint * top_).select(0, shares);
    bounds.tail(std::max<Index>(shares.size() - static_cast<Index>(period / 2), 0)) = 0;
    std::array<double, 4> strongest;
    strongest.fill(2 * cost * (1 - top_) / count_);
    for (Index k = 0; k < shares.size(); ++k) {
      if (bounds[k] > 0 || shares[k] <= strongest.back()) continue;
      strongest.back() = shares[k];
      std::sort(strongest.begin(), strongest.end(), std::greater());
    }
    return kept.min(bounds.max(strongest.back()));
  }

  Periodogram periodogram_;
  double span_, count_, cost_ = cost_of_season(false, count_);
  double top_, rest_ = 1, most_ = 0;
};

Proposal propose_in_steps(const Values& times, const Values& innovations, const Values& likely,
                          const Values& known, bool evens_floor) {
  constexpr double kFewestCycles = 2.9, kBonusIfWhole = 2;
  constexpr double kSnap = 0.3;    // of a peak's width, within which a period may be whole
  constexpr double kSparsest = 8;  // steps to a sample
  const double span = times[times.size() - 1] - times[0] + 1, longest = span / kFewestCycles;
  const double count = static_cast<double>((innovations != 0).count());
  if (count < 12 || span > kSparsest * count || !innovations.allFinite()) return {};
  Lines lines(times, innovations, span, 1 / longest, known, evens_floor);
  const auto consider_multiples = [&](double shortest) {
    for (Index k = 1; k <= kMostHarmonics / 2; ++k) {
      const auto consider = [&](double period, double bonus) {
        if (period >= 2 && period <= longest)
          lines.consider(period, bonus - std::log(static_cast<double>(k)), false);
      };
      const double period = static_cast<double>(k) * shortest;
      consider(period, 0);
      for (const double whole : {std::floor(period), std::ceil(period)})
        if (std::abs(whole / period - 1) < kSnap * shortest / span) consider(whole, kBonusIfWhole);
    }
  };
  consider_multiples(1 / lines.frequency);
  for (const double period : known) consider_multiples(period);
  for (const double period : likely)
    if (period >= 2 && 2 * period <= span) lines.consider(period, 0, true);
  if (lines.best.period == 0) return lines.best;
  lines.prefer_whole();
  Proposal best = lines.best;
  const Shares shares = lines.shares(best.period);
  const Index parts =
      stronger_multiples(shares.head(std::min(shares.size(), 2 * best.harmonics + 3)));
  if (parts > 0) best.part = best.period / static_cast<double>(parts);
  return best;
}

}  // namespace

Index harmonics_within(double period, double span) {
  const double first = 1 / period;
  for (auto k = std::max<Index>(static_cast<Index>(std::min(period / 2, 1e9)) + 1, 2);
       k < 2 * kMostHarmonics; ++k) {
    const double cycles = static_cast<double>(k) * first;
    if (std::abs(cycles - static_cast<double>(std::llrint(cycles))) * span < 1) return k / 2;
  }
  return kMostHarmonics;
}

// Where only every few steps have a sample, a faster season could not be told from its alias.
Proposal propose_period(const Values& times, const Values& innovations, const Values& likely,
                        const Values& known, bool evens_floor) {
  Values steps = Values::Zero(times.size());
  for (Index k = 1, before = 0; k < times.size(); ++k)
    if (innovations[k] != 0) steps[k] = times[k] - times[std::exchange(before, k)];
  const double stride = std::max(std::floor(usual_positive(steps, 1)), 1.0);
  Proposal proposal =
      propose_in_steps(times / stride, innovations, likely / stride, known / stride, evens_floor);
  proposal.period *= stride, proposal.part *= stride;
  return proposal;
}

}  // namespace cgsws::smooth
