#include "members/blend/trial.hpp"

#include <optional>

#include "base/tuning.hpp"
#include "base/variates.hpp"
#include "kernels/blend.hpp"
#include "members/blend/weights.hpp"

namespace cgsws {
namespace {

// The trial ignores one part in so many at each end of an excerpt from a long signal. The wavelets
// are at their worst there, and in the signal itself have no such ends.
constexpr Index kCutEnds = 8;

using Eigen::ArrayXf;

// The values of a band that lie within a range of samples.
Eigen::Map<const Eigen::VectorXf> within(const Bands& bands, int band, Range range) {
  const int octave = std::min(band + 1, kLastBand);
  const Span<const float> values =
      bands[band].at({decimated(range.begin, octave), decimated(range.end, octave)});
  return {values.data(), values.size()};
}

// One excerpt with more noise, rescaled so that it has unit noise again.
struct Trial {
  std::optional<Comparison> comparison;
  Bands missed;  // the independent copy less the wavelets' estimate
  Activity activity;
  Range judged;

  Trial() = default;
  Trial(Span<const float> y, bool is_cut, const Residual& wavelets,
        const std::vector<Component>& components, std::uint64_t key, Job job) {
    judged = Range{0, y.size()}.widened(is_cut ? -y.size() / kCutEnds : 0);
    ArrayXf residual(y.size()), noise(round_up(y.size(), 2));
    blend_kernels().draw_noise(key, noise.size() / 2, noise.data());
    noise.conservativeResize(y.size());
    // The extra noise turns over with the signal, so that the result does too.
    const float* other = std::find_if(y.begin(), y.end(), [&](float v) { return v != y[0]; });
    if (other != y.end() && *other < y[0]) noise = -noise;
    const auto scale = static_cast<float>(1 / std::hypot(1.0, tuning::kTrialNoise));
    const float extra = tuning::kTrialNoise;
    const ArrayXf signal =
        (Eigen::Map<const ArrayXf>(y.data(), y.size()) - y[0] + extra * noise) * scale;
    wavelets(signal, residual, job);
    missed = split({0, residual - (extra + 1 / extra) * scale * noise}, 0);
    comparison.emplace(signal, residual, components, filter_reach(kLastBand));
    Series estimate = comparison->signals()[0];
    estimate.add({0, std::move(residual)}, -1);
    const Bands kept = split(std::move(estimate), 0);
    for (int b = 0; b < kBands; ++b) {
      const auto squares = within(kept, b, judged).array().square();
      activity[b] = (1 - 1 / (1 + squares)).sum();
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

// With little in the finest band, the next octave serves as well at half the cost. How little
// depends on that cost: for the longer windows, an eighth of the activity from 16,000 samples up.
bool is_worth_trying(const Component& component, const Activity& activity, Index samples) {
  constexpr double kLeastShare = 0.015, kSharePerSample = 8e-6, kLargestShare = 0.125;
  const Family& family = families()[component.family];
  const int bands = family.needs_signal_in, first = component.scale.octave;
  if (bands == 0) return true;
  const bool is_dear = component.scale.length > family.scales[0].length;
  const double share = is_dear ? kSharePerSample * static_cast<double>(samples) : 0;
  if (first == 0 && activity[0] < std::clamp(share, kLeastShare, kLargestShare) * activity.sum())
    return false;
  return activity.segment(first, std::min(bands, kBands - first)).sum() >= tuning::kLeastActivity;
}

// `halvings_of(e)` gives excerpt e at each octave. Values that read past its ends are left out.
template <class Halvings>
Corpus corpus_for(const Component& component, const Excerpts& excerpts,
                  const Halvings& halvings_of) {
  const int octave = component.scale.octave;
  Corpus corpus(component.scale.length);
  for (Index e = 0; e < size_of(excerpts); ++e) {
    if (!fits(component, excerpts[e].size())) continue;
    const Range all{0, decimated(excerpts[e].size(), octave)};
    corpus.add(halvings_of(e)[octave].at(all.widened(-decimated(filter_reach(octave), octave))));
  }
  return corpus;
}

// From the excerpts themselves, without the trial's noise.
void refit_members(const std::vector<Component>& components, const Excerpts& excerpts, Job job) {
  job.for_each(size_of(components), [&](Index m, Job& part) {
    const auto halvings_of = [&](Index e) {
      const Span<const float> y = excerpts[e];
      return halvings({0, ArrayXf::Map(y.data(), y.size()) - y[0]}, components[m].scale.octave);
    };
    components[m].member->learn(corpus_for(components[m], excerpts, halvings_of), false, part);
  });
}

// What each member would change in each trial, once it has learnt from them all.
using Changes = std::vector<std::vector<Bands>>;

Changes try_members(const std::vector<Component>& components, const Excerpts& excerpts,
                    const std::vector<Trial>& trials, Job job) {
  Changes changes(components.size());
  const auto halvings_of = [&](Index e) -> const auto& { return trials[e].comparison->signals(); };
  job.for_each(size_of(components), [&](Index m, Job& part) {
    const Component& own = components[m];
    own.member->learn(corpus_for(own, excerpts, halvings_of), true, part);
    for (const Trial& trial : trials) {
      changes[m].push_back(split(trial.comparison->propose(own, false).change, own.scale.octave));
    }
  });
  return changes;
}

NormalEquations normal_equations(const Changes& changes, const std::vector<Trial>& trials,
                                 int band) {
  const Index count = size_of(changes);
  NormalEquations sums{Eigen::MatrixXd::Zero(count, count), Eigen::VectorXd::Zero(count)};
  for (Index e = 0; e < size_of(trials); ++e) {
    const Range judged = trials[e].judged;
    const auto sees = [&](Index m) { return changes[m][e][band].values.size() > 0; };
    sums.activity += trials[e].activity[band];
    // In an excerpt that was cut, the wavelets keep slow noise that they remove in the signal.
    if (band == kLastBand && judged.begin > 0) sums.gram.array() += tuning::kSlowestNoise;
    for (Index m = 0; m < count; ++m) {
      if (!sees(m)) continue;
      const auto change = within(changes[m][e], band, judged);
      sums.agreement[m] += change.dot(within(trials[e].missed, band, judged));
      for (Index other = 0; other <= m; ++other) {
        if (sees(other)) sums.gram(m, other) += change.dot(within(changes[other][e], band, judged));
      }
    }
  }
  sums.gram = sums.gram.selfadjointView<Eigen::Lower>();
  return sums;
}

}  // namespace

Ensemble learn_components(const Excerpts& excerpts, bool are_cut, const Residual& wavelets,
                          std::uint64_t key, Job& job) {
  std::vector<Component> tried = candidates(excerpts);
  if (tried.empty()) return {};
  std::vector<Trial> trials(excerpts.size());
  job.part(0.1).for_each(size_of(excerpts), [&](Index e, Job& part) {
    trials[e] =
        Trial(excerpts[e], are_cut, wavelets, tried, Random(key).child(e).bits(), part.part(0));
  });
  Ensemble ensemble;
  for (const Trial& trial : trials) ensemble.activity += trial.activity;
  const auto idle = [&](const Component& c) {
    return !is_worth_trying(c, ensemble.activity, usable_samples(c, excerpts));
  };
  tried.erase(std::remove_if(tried.begin(), tried.end(), idle), tried.end());
  const Changes changes = try_members(tried, excerpts, trials, job.part(0.7));
  std::array<NormalEquations, kBands> bands;
  job.part(0).for_each(kBands, [&](Index b, Job&) {
    bands[b] = normal_equations(changes, trials, static_cast<int>(b));
  });

  Eigen::VectorXd samples(size_of(tried));
  for (Index m = 0; m < samples.size(); ++m)
    samples[m] = static_cast<double>(usable_samples(tried[m], excerpts));
  const Eigen::MatrixXd weights = choose_weights(bands, samples);
  for (Index m = 0; m < size_of(tried); ++m) {
    if (!(weights.row(m).sum() > 0)) continue;
    Component& component = ensemble.components.emplace_back(tried[m]);
    component.weights = weights.row(m).cast<float>();
  }
  if (ensemble.components.empty()) return {};
  refit_members(ensemble.components, excerpts, job.part(0.2));
  return ensemble;
}

}  // namespace cgsws
