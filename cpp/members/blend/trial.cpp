#include "members/blend/trial.hpp"

#include <optional>

#include "base/tuning.hpp"
#include "base/variates.hpp"
#include "members/blend/extension.hpp"
#include "members/blend/weights.hpp"

namespace cgsws {
namespace {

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
  double weight = 1;
  double slowest_noise = 0;  // what the wavelets leave in here, and not in the whole signal

  Trial() = default;
  Trial(const Example& example, const Residual& wavelets, Random random) : weight(example.weight) {
    const Span<const float> y = example.samples;
    judged = Range{0, y.size()}.widened(example.is_cut ? -y.size() / tuning::kCutEnds : 0);
    if (example.is_cut) slowest_noise = tuning::kSlowestNoise;
    residual.resize(y.size());
    ArrayXf noise(y.size());
    for (float& value : noise) value = static_cast<float>(random.normal());
    // The extra noise turns over with the signal, so that the result does too.
    const float* other = std::find_if(y.begin(), y.end(), [&](float v) { return v != y[0]; });
    if (other != y.end() && *other < y[0]) noise = -noise;
    const auto scale = static_cast<float>(1 / std::hypot(1.0, tuning::kTrialNoise));
    const float extra = tuning::kTrialNoise;
    signal = (Eigen::Map<const ArrayXf>(y.data(), y.size()) - y[0] + extra * noise) * scale;
    wavelets(signal, residual);
    missed = split({0, residual - (extra + 1 / extra) * scale * noise}, 0);
    const Bands kept = split(extended(ArrayXf(signal - residual), filter_reach(kLastBand)), 0);
    for (int b = 0; b < kBands; ++b) {
      const auto squares = within(kept, b, judged).array().square();
      activity[b] = weight * (1 - 1 / (1 + squares)).cast<double>().sum();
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

bool has_signal_to_learn(const Component& component, const Activity& activity) {
  const int bands = families()[component.family].needs_signal_in, first = component.scale.octave;
  return bands == 0 ||
         activity.segment(first, std::min(bands, kBands - first)).sum() >= tuning::kLeastActivity;
}

void teach(const std::vector<Component>& components, const Comparisons& comparisons, Job job) {
  job.for_each(size_of(components), [&](Index m, Job& part) {
    Excerpts excerpts;
    for (const auto& comparison : comparisons) {
      if (!fits(components[m], comparison->signal(0).size())) continue;
      excerpts.push_back(comparison->signal(components[m].scale.octave));
    }
    components[m].member->learn(excerpts, part);
  });
}

std::array<Evidence, kBands> weigh_up(const std::vector<Component>& components,
                                      const std::vector<Trial>& trials,
                                      const Comparisons& comparisons, Job job) {
  const Index count = size_of(components);
  std::vector<Bands> changes(size_of(trials) * count);
  job.for_each(size_of(changes), [&](Index item, Job&) {
    const Component& component = components[item % count];
    changes[item] =
        split(comparisons[item / count]->propose(component, false).change, component.scale.octave);
  });
  std::array<Evidence, kBands> bands;
  for (int b = 0; b < kBands; ++b) {
    Evidence& band = bands[b];
    band.gram.setZero(count, count);
    band.agreement.setZero(count);
    for (Index e = 0; e < size_of(trials); ++e) {
      const Range judged = trials[e].judged;
      const double weight = trials[e].weight;
      band.activity += trials[e].activity[b];
      if (b == kLastBand) band.gram.array() += weight * trials[e].slowest_noise;
      for (Index m = 0; m < count; ++m) {
        if (components[m].scale.octave > b) continue;
        const auto change = within(changes[e * count + m], b, judged);
        band.agreement[m] += weight * change.dot(within(trials[e].missed, b, judged));
        for (Index other = 0; other <= m; ++other) {
          if (components[other].scale.octave > b) continue;
          band.gram(m, other) += weight * change.dot(within(changes[e * count + other], b, judged));
          band.gram(other, m) = band.gram(m, other);
        }
      }
    }
  }
  return bands;
}

}  // namespace

Verdict learn_components(const std::vector<Example>& examples, const Residual& wavelets,
                         std::uint64_t key, Job& job) {
  Excerpts excerpts;
  for (const Example& example : examples) excerpts.push_back(example.samples);
  std::vector<Component> tried = candidates(excerpts);
  if (tried.empty()) return {};
  std::vector<Trial> trials(excerpts.size());
  Comparisons comparisons(excerpts.size());
  job.part(0.1).for_each(size_of(excerpts), [&](Index e, Job&) {
    trials[e] = Trial(examples[e], wavelets, Random(key).child(e));
    comparisons[e].emplace(trials[e].signal, trials[e].residual, tried);
  });
  Verdict verdict;
  for (const Trial& trial : trials) verdict.activity += trial.activity;
  const auto idle = [&](const Component& c) { return !has_signal_to_learn(c, verdict.activity); };
  tried.erase(std::remove_if(tried.begin(), tried.end(), idle), tried.end());
  teach(tried, comparisons, job.part(0.4));

  Eigen::VectorXd samples(size_of(tried));
  for (Index m = 0; m < samples.size(); ++m)
    samples[m] = static_cast<double>(usable_samples(tried[m], excerpts));
  const Eigen::MatrixXd weights =
      choose_weights(weigh_up(tried, trials, comparisons, job.part(0.3)), samples);
  for (Index m = 0; m < size_of(tried); ++m) {
    if (!(weights.row(m).sum() > 0)) continue;
    Component& component = verdict.components.emplace_back(tried[m]);
    for (int b = 0; b < kBands; ++b) component.weights[b] = static_cast<float>(weights(m, b));
  }
  if (verdict.components.empty()) return {};
  for (Index e = 0; e < size_of(excerpts); ++e) {  // only their signals are read
    comparisons[e].emplace(excerpts[e], trials[e].residual, verdict.components);
  }
  teach(verdict.components, comparisons, job.part(0.2));
  return verdict;
}

}  // namespace cgsws
