#include "pipeline/blending.hpp"

#include "base/tuning.hpp"
#include "base/variates.hpp"
#include "kernels/samples.hpp"

namespace cgsws {
namespace {

// Beyond this distance from their middle, single precision rounds samples by more than 1% of the
// noise, so the members that use nothing better stand aside.
constexpr double kBlendRange = 1e5;

// The blend sees no step as higher, so that one wild sample leaves the rest in single precision.
constexpr double kLargestBlendStep = 3e3;

// Cuts down a few huge steps. Empty where they are many.
Buffer<double> with_steps_cut(Span<const double> samples, double largest) {
  constexpr Index kSamplesPerCut = 100;
  Buffer<double> values(samples.size(), 0);
  Index origin = 0, cuts = 0;
  for (Index k = 1; k < samples.size(); ++k) {
    const double step = samples[k] - samples[k - 1];
    values[k] = values[origin] + (samples[k] - samples[origin]);
    if (std::abs(step) <= largest) continue;
    values[k] = values[k - 1] + std::copysign(largest, step);
    origin = k;
    ++cuts;
  }
  if (cuts > samples.size() / kSamplesPerCut) values.clear();
  return values;
}

// Centred, and with no huge step, since a residual does not depend on its size. Empty where the
// samples still span too much.
Eigen::ArrayXf centred(Span<const double> samples, double sigma) {
  const SampleKernels& kernels = sample_kernels();
  const double largest = kLargestBlendStep * sigma;
  Buffer<double> cut;
  if (kernels.largest_step(samples.data(), samples.size()) > largest) {
    cut = with_steps_cut(samples, largest);
    samples = cut;
  }
  const auto [lowest, highest] = kernels.extremes(samples.data(), samples.size());
  if (!(highest - lowest < 2 * kBlendRange * sigma)) return {};
  Eigen::ArrayXf values(samples.size());
  kernels.narrow(samples.data(), samples.size(), (lowest + highest) / 2, 1 / sigma, values.data());
  return values;
}

}  // namespace

Blend learn_blend(const Wavelets& wavelets, const std::vector<Stretch>& stretches, double sigma,
                  std::uint64_t key, Job& job) {
  const bool is_long = stretches[0].last_octave > 0;
  std::vector<Eigen::ArrayXf> singles(stretches.size());
  Excerpts training;
  for (std::size_t i = 0; i < stretches.size(); ++i) {
    const Stretch& stretch = stretches[i];
    if (stretch.decimation == 0) singles[i] = centred(stretch.samples, sigma);
    if (singles[i].size() > 0) training.emplace_back(singles[i]);
  }
  const Residual residual_of = [&](Span<const float> y, Span<float> residual, Job part) {
    const Buffer<double> samples(y.begin(), y.end());
    Stretch stretch{samples, stretches[0].periodic};
    // A long signal's coarse octaves are shrunk elsewhere. An excerpt stands in for that as far as
    // it can, or the other members would win them by default.
    if (is_long) stretch.last_octave = std::max(std::ilogb(y.size() / tuning::kSlowestNoise), 1);
    wavelets.apply(stretch, residual, false, part);
  };
  // The trial's noise must be independent of all that the wavelets drew from this key.
  return Blend::learn(training, is_long, residual_of, Random(~key).bits(), job);
}

void improve(const Blend& blend, Span<const double> samples, Span<float> residual,
             Span<float> variance, bool is_whole, Job job) {
  if (blend.reach() == 0) return;
  const Eigen::ArrayXf y = centred(samples, 1);
  if (y.size() == 0) return;
  auto values = Eigen::ArrayXf::Map(residual.data(), residual.size());
  const float mean = is_whole ? values.mean() : 0;
  blend.improve(y, residual, variance, job);
  // No member sees the level of its windows, so none may move the signal's. In a block, putting it
  // back would leave a step at the join.
  if (is_whole) values += mean - values.mean();
}

}  // namespace cgsws
