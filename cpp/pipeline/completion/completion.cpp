#include "pipeline/completion/completion.hpp"

#include <Eigen/Core>

#include "pipeline/completion/precision.hpp"
#include "smooth/demodulation.hpp"

namespace cgsws {
namespace {

constexpr Index kShortestFilled = 4;
constexpr double kLargestRatio = 1e100;  // to the noise

Span<const Range> gaps_within(const std::vector<Range>& gaps, Range part) {
  const auto from = [&](Index position) {
    const auto is_before = [&](Range gap) { return gap.begin < position; };
    return std::partition_point(gaps.begin(), gaps.end(), is_before) - gaps.begin();
  };
  return Span<const Range>(gaps).slice({from(part.begin), from(part.end)});
}

// Draws imprecise samples and gaps towards precise neighbours, by a Kalman smoother for a random
// walk. Gaps at the ends keep their course.
Buffer<double> first_estimate(const Completed& done) {
  const Index length = size_of(done.values);
  const Span<const float> precision(done.precision);
  Range inner{0, length};
  if (!done.gaps.empty() && done.gaps.front().begin == 0) inner.begin = done.gaps.front().end;
  if (!done.gaps.empty() && done.gaps.back().end == length) inner.end = done.gaps.back().begin;
  const float stiffness = tuning::kFirstStiffness;
  Buffer<double> estimate = done.values;
  Buffer<float> pull(length);  // of the next sample on each one
  float known = 0;             // the precision that the samples so far lend the next
  for (Index k = inner.begin; k < inner.end; ++k) {
    const float total = std::max(known + precision[k], 1e-30F);
    if (k > inner.begin) {
      estimate[k] = estimate[k - 1] + precision[k] / total * (estimate[k] - estimate[k - 1]);
    }
    pull[k] = stiffness / (stiffness + total);
    known = total * pull[k];
  }
  for (Index k = inner.end - 2; k >= inner.begin; --k) {
    estimate[k] += pull[k] * (estimate[k + 1] - estimate[k]);
  }
  return estimate;
}

// How far to move from the estimate to a sample that is less precise than the level. The estimate
// is wrong if it misses the sample by many times the sample's own error.
double gain(double precision, double distance) {
  return std::max(precision, 1 - tuning::kFarSquared / (precision * distance * distance + 1e-30));
}

void start_from(const Buffer<double>& estimate, double sigma, Completed& done) {
  for (Index k = 0; k < size_of(estimate); ++k) {
    const double distance = done.observed[k] - estimate[k];
    const double own = sigma * (done.level.empty() ? 1 : done.level[k]);
    const double w = done.precision[k];
    done.values[k] = estimate[k] + (w < 1 ? gain(w, distance / own) : 1) * distance;
  }
}

// Where the signal curves, a first guess can be off by far more than the noise, and would be kept
// as a spike. So the noise's variance starts at that error's, and comes down in equal ratios.
struct Annealing {
  Annealing(const Completed& done, Range part, Span<const double> samples, int least_steps);

  Eigen::ArrayXf floor, excess;  // for each of the pilot's cells
  int steps;
};

Annealing::Annealing(const Completed& done, Range part, Span<const double> samples,
                     int least_steps) {
  const Index cells = divide_up(samples.size(), Pilot::kCell);
  Eigen::ArrayXd bends = Eigen::ArrayXd::Zero(cells + 2);
  floor.setOnes(cells);
  for (Index c = 0; c < cells; ++c) {
    const Range cell = Range{0, Pilot::kCell}.shifted(c * Pilot::kCell);
    if (!done.level.empty()) {
      floor[c] = done.level[part.begin + std::min(cell.begin + Pilot::kCell / 2, part.size() - 1)];
    }
    const Range inner = cell.within({1, samples.size() - 1});
    if (inner.size() == 0) continue;
    const auto from = [&](Index k) {
      return Eigen::ArrayXd::Map(&samples[inner.begin + k], inner.size());
    };
    bends[c + 1] = (from(-1) - 2 * from(0) + from(1)).abs().maxCoeff();
  }
  excess.resize(cells);
  for (Index c = 0; c < cells; ++c) {
    const double error = tuning::kErrorPerBend * bends.segment<3>(c).maxCoeff() / floor[c];
    excess[c] = static_cast<float>(std::clamp(error * error, tuning::kLeastExcess, 1e18));
  }
  floor = floor.square();
  steps = std::max(least_steps, std::ilogb(excess.maxCoeff()) / 2 + least_steps / 2);
}

void settle(Completed& done, Range part, double sigma, const Settings& settings) {
  const Span<const double> values = Span<const double>(done.values).slice(part);
  Buffer<double> work(part.size());
  Buffer<float> residual(part.size());
  const auto normalise = [&, centre = values[part.size() / 2]] {
    for (Index k = 0; k < part.size(); ++k) {
      work[k] = std::min(std::max((values[k] - centre) / sigma, -kLargestRatio), kLargestRatio);
    }
  };
  normalise();
  Annealing annealing(done, part, work,
                      settings.wavelets.fast ? tuning::kFastPilotSteps : tuning::kPilotSteps);
  const int cooling = annealing.steps - tuning::kColdSteps;
  const Eigen::ArrayXf ratio = (annealing.excess.log() / -static_cast<float>(cooling)).exp();
  Eigen::ArrayXf variances = annealing.floor * annealing.excess;
  for (int step = 0; step < annealing.steps; ++step) {
    if (step > 0) normalise();
    settings.pilot.apply(work, {variances.data(), variances.size()}, residual);
    for (Index k = 0; k < part.size(); ++k) work[k] = values[k] - sigma * residual[k];
    done.renew(part, work, sigma);
    if (step < cooling) variances *= ratio;
  }
}

}  // namespace

std::vector<Range> Completed::unsettled(Index margin) const {
  const Range all{0, size_of(values)};
  if (!precision.empty()) return {all};
  std::vector<Range> parts;
  for (const Range gap : gaps) {
    const Range wide = gap.widened(margin).within(all);
    if (parts.empty() || wide.begin > parts.back().end + margin) parts.push_back(wide);
    parts.back().end = wide.end;
  }
  return parts;
}

std::vector<Range> Completed::gaps_in(Range part) const {
  std::vector<Range> own;
  for (const Range gap : gaps_within(gaps, part)) own.push_back(gap.shifted(-part.begin));
  return own;
}

void Completed::renew(Range part, Span<const double> estimate, double sigma) {
  if (precision.empty()) {
    for (const Range gap : gaps_within(gaps, part)) {
      for (Index k = gap.begin; k < gap.end; ++k) values[k] = estimate[k - part.begin];
    }
    return;
  }
  constexpr double h = tuning::kUsualLeverage;
  for (Index k = part.begin; k < part.end; ++k) {
    const double f = estimate[k - part.begin], w = precision[k], distance = observed[k] - f;
    if (w < 1) {
      values[k] = f + gain(w, distance / (sigma * (level.empty() ? 1 : level[k]))) * distance;
    } else {
      // A precise sample draws the estimate after it, so a whole step would overshoot.
      values[k] += (f + w * distance - values[k]) / (1 - h + h * w);
    }
  }
}

// A variance v is also the sample's leverage: the others leave v / (1 - v), and its own precision
// adds to that. Where precision is thinly spread, there is less of it than the level says.
void Completed::correct(Span<float> variance) const {
  if (gaps.empty() && precision.empty()) return;
  const Index length = variance.size(), reach = tuning::kDensityReach;
  Buffer<float> own = precision;
  if (own.empty()) own.assign(length, 1);
  for (const Range gap : gaps) std::fill_n(&own[gap.begin], gap.size(), 0.0F);
  std::vector<double> sums(length + 1);
  for (Index k = 0; k < length; ++k)
    sums[k + 1] = sums[k] + std::min(own[k], tuning::kMostPrecision);
  for (Index k = 0; k < length; ++k) {
    const Range near = Range{k, k + 1}.widened(reach).within({0, length});
    const double density = (sums[near.end] - sums[near.begin]) / static_cast<double>(near.size());
    const double leverage = std::min(variance[k], 0.9F);
    const double others = (1 - leverage) * std::clamp(density, 0.05, 1.0);
    variance[k] /= static_cast<float>(others + leverage * own[k]);
  }
}

// The members follow a sample only as far as one of the usual precision draws them.
void Completed::pin(Span<double> mean) const {
  constexpr double kUsualVariance = 0.1;
  for (Index k = 0; k < size_of(precision); ++k) {
    const double excess = precision[k] - tuning::kMostPrecision;
    if (excess > 0) mean[k] = observed[k] - (observed[k] - mean[k]) / (1 + kUsualVariance * excess);
  }
}

void widen_in_gaps(const Completed& window, const Settings& settings, Span<double> sd) {
  if (window.gaps.empty()) return;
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
  done.level = std::move(course);
  done.gaps = gaps_of(window);
  if (window.weights.empty() && done.gaps.empty()) {
    done.values = std::move(window.values);
    return done;
  }
  const Index length = window.range.size();
  done.values = bridge(window, done.gaps, anchors);
  if (!(sigma > 0) || length < 3 || (!done.gaps.empty() && done.gaps[0].size() == length)) {
    return done;
  }
  // The steps below mend the shortest gaps from any start.
  const Filling filling =
      fill_gaps(done.values, window.weights, done.gaps, kShortestFilled, settings);
  for (Index i = 0; i < size_of(filling.places); ++i)
    done.values[filling.places[i]] = filling.means[i];
  if (!window.weights.empty()) {
    Precisions split = split_precisions(window);
    if (done.level.empty()) done.level.swap(split.level);
    for (Index k = 0; k < size_of(split.level); ++k) done.level[k] *= split.level[k];
    done.precision = std::move(split.relative);
    done.observed = done.values;
    start_from(first_estimate(done), sigma, done);
  }
  for (const Range part : done.unsettled(tuning::kPilotMargin)) settle(done, part, sigma, settings);
  return done;
}

}  // namespace cgsws
