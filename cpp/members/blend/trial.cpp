#include "members/blend/trial.hpp"

#include <optional>

#include "base/tuning.hpp"
#include "base/variates.hpp"
#include "members/blend/extension.hpp"
#include "members/blend/weights.hpp"

namespace cgsws {
namespace {

// The trial ignores one part in so many at each end of an excerpt from a long signal. The wavelets
// are at their worst there, and in the signal itself have no such ends.
constexpr Index kCutEnds = 8;

using Eigen::ArrayXf;
using Comparisons = std::vector<std::optional<Comparison>>;  // one per excerpt

// The values of a band that lie within a range of samples.
Eigen::Map<const Eigen::VectorXf> within(const Bands& bands, int band, Range range) {
  const int octave = std::min(band + 1, kLastBand);
  const Span<const float> values =
      bands[band].at({decimated(range.begin, octave), decimated(range.end, octave)});
  return {values.data(), values.size()};
}

// One excerpt with more noise, rescaled so that it has unit noise again.
struct Trial {
  ArrayXf signal, residual;
  Bands missed;  // the independent copy less the wavelets' estimate
  Activity activity;
  Range judged;
  double slowest_noise = 0;  // what the wavelets leave in here, and not in the whole signal

  Trial() = default;
  Trial(Span<const float> y, bool is_cut, const Residual& wavelets, Random random, Job job) {
    judged = Range{0, y.size()}.widened(is_cut ? -y.size() / kCutEnds : 0);
    if (is_cut) slowest_noise = tuning::kSlowestNoise;
    residual.resize(y.size());
    ArrayXf noise(y.size());
    for (float& value : noise) value = static_cast<float>(random.normal());
    // The extra noise turns over with the signal, so that the result does too.
    const float* other = std::find_if(y.begin(), y.end(), [&](float v) { return v != y[0]; });
    if (other != y.end() && *other < y[0]) noise = -noise;
    const auto scale = static_cast<float>(1 / std::hypot(1.0, tuning::kTrialNoise));
    const float extra = tuning::kTrialNoise;
    signal = (Eigen::Map<const ArrayXf>(y.data(), y.size()) - y[0] + extra * noise) * scale;
    wavelets(signal, residual, job);
    missed = split({0, residual - (extra + 1 / extra) * scale * noise}, 0);
    const Bands kept = split(extended(ArrayXf(signal - residual), filter_reach(kLastBand)), 0);
    for (int b = 0; b < kBands; ++b) {
      const auto squares = within(kept, b, judged).array().square();
      activity[b] = (1 - 1 / (1 + squares)).cast<double>().sum();
    }
  }
};

bool fits(const Component& component, Index length) {
  return decimated(length, component.scale.octave) >= 2 * component.scale.length;
}

// How many samples a member can learn from, at its own rate.
Index usable_samples(const Component& component, const Excerpts& excerpts) {
  Index samples = 0;
  for (const Span<const float> y : excerpts) samples += fits(component, y.size()) ? y.size() : 0;
  return samples >> component.scale.octave;
}

std::vector<Component> candidates(const Excerpts& excerpts) {
  std::vector<Component> found;
  for (int f = 0; f < size_of(families()); ++f) {
    const Family& family = families()[f];
    for (const Scale scale : family.scales) {
      const Component component{f, scale, family.create(scale.length)};
      if (usable_samples(component, excerpts) >= family.least_windows * scale.length) {
        found.push_back(component);
      }
    }
  }
  return found;
}

// A scale with little in its finest band is served as well, at half the cost, by the next. How
// little depends on that cost: an eighth of the activity, from 16,384 samples up.
bool is_worth_trying(const Component& component, const Activity& activity, Index samples) {
  constexpr double kSharePerSample = 8e-6, kLargestShare = 0.125;
  const Family& family = families()[component.family];
  const int bands = family.needs_signal_in, first = component.scale.octave;
  if (bands == 0) return true;
  const auto is_next = [&](Scale other) {
    return other.length == component.scale.length && other.octave == 1;
  };
  if (first == 0 && std::any_of(family.scales.begin(), family.scales.end(), is_next)) {
    const double share = std::min(kSharePerSample * static_cast<double>(samples), kLargestShare);
    if (activity[0] < share * activity.sum()) return false;
  }
  return activity.segment(first, std::min(bands, kBands - first)).sum() >= tuning::kLeastActivity;
}

// halvings_of(e) gives excerpt e at each octave.
template <class Halvings>
void fit_members(const std::vector<Component>& components, const Excerpts& whole,
                 const Halvings& halvings_of, Job job) {
  job.for_each(size_of(components), [&](Index m, Job& part) {
    const int octave = components[m].scale.octave;
    Excerpts excerpts;
    for (Index e = 0; e < size_of(whole); ++e) {
      if (!fits(components[m], whole[e].size())) continue;
      excerpts.push_back(halvings_of(e)[octave].at({0, decimated(whole[e].size(), octave)}));
    }
    components[m].member->learn(excerpts, part);
  });
}

// From the excerpts themselves, without the trial's noise.
void refit_members(const std::vector<Component>& components, const Excerpts& excerpts, Job job) {
  int coarsest = 0;
  for (const Component& component : components)
    coarsest = std::max(coarsest, component.scale.octave);
  std::vector<std::vector<Series>> signals(excerpts.size());
  job.part(0).for_each(size_of(excerpts), [&](Index e, Job&) {
    signals[e] = halvings(extended(excerpts[e], filter_reach(coarsest)), coarsest);
  });
  fit_members(components, excerpts, [&](Index e) -> const auto& { return signals[e]; }, job);
}

std::array<NormalEquations, kBands> normal_equations(const std::vector<Component>& components,
                                                     const std::vector<Trial>& trials,
                                                     const Comparisons& comparisons, Job job) {
  const Index count = size_of(components);
  std::vector<Bands> changes(size_of(trials) * count);
  job.part(0.9).for_each(size_of(changes), [&](Index item, Job&) {
    const Component& component = components[item % count];
    changes[item] =
        split(comparisons[item / count]->propose(component, false).change, component.scale.octave);
  });
  std::array<NormalEquations, kBands> bands;
  job.for_each(kBands, [&](Index number, Job&) {
    const auto b = static_cast<int>(number);
    NormalEquations& band = bands[b];
    band.gram.setZero(count, count);
    band.agreement.setZero(count);
    for (Index e = 0; e < size_of(trials); ++e) {
      const Range judged = trials[e].judged;
      band.activity += trials[e].activity[b];
      if (b == kLastBand) band.gram.array() += trials[e].slowest_noise;
      for (Index m = 0; m < count; ++m) {
        if (components[m].scale.octave > b) continue;
        const auto change = within(changes[e * count + m], b, judged);
        band.agreement[m] += change.dot(within(trials[e].missed, b, judged));
        for (Index other = 0; other <= m; ++other) {
          if (components[other].scale.octave > b) continue;
          band.gram(m, other) += change.dot(within(changes[e * count + other], b, judged));
          band.gram(other, m) = band.gram(m, other);
        }
      }
    }
  });
  return bands;
}

}  // namespace

Ensemble learn_components(const Excerpts& excerpts, bool are_cut, const Residual& wavelets,
                          std::uint64_t key, Job& job) {
  std::vector<Component> tried = candidates(excerpts);
  if (tried.empty()) return {};
  std::vector<Trial> trials(excerpts.size());
  Comparisons comparisons(excerpts.size());
  job.part(0.1).for_each(size_of(excerpts), [&](Index e, Job& part) {
    trials[e] = Trial(excerpts[e], are_cut, wavelets, Random(key).child(e), part.part(0));
    comparisons[e].emplace(trials[e].signal, trials[e].residual, tried);
  });
  Ensemble ensemble;
  for (const Trial& trial : trials) ensemble.activity += trial.activity;
  const auto idle = [&](const Component& c) {
    return !is_worth_trying(c, ensemble.activity, usable_samples(c, excerpts));
  };
  tried.erase(std::remove_if(tried.begin(), tried.end(), idle), tried.end());
  fit_members(
      tried, excerpts, [&](Index e) -> const auto& { return comparisons[e]->signals(); },
      job.part(0.4));

  Eigen::VectorXd samples(size_of(tried));
  for (Index m = 0; m < samples.size(); ++m)
    samples[m] = static_cast<double>(usable_samples(tried[m], excerpts));
  const Eigen::MatrixXd weights =
      choose_weights(normal_equations(tried, trials, comparisons, job.part(0.3)), samples);
  for (Index m = 0; m < size_of(tried); ++m) {
    if (!(weights.row(m).sum() > 0)) continue;
    Component& component = ensemble.components.emplace_back(tried[m]);
    for (int b = 0; b < kBands; ++b) component.weights[b] = static_cast<float>(weights(m, b));
  }
  if (ensemble.components.empty()) return {};
  refit_members(ensemble.components, excerpts, job.part(0.2));
  return ensemble;
}

}  // namespace cgsws
