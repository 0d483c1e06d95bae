// Checks every kernel that this CPU can run against plain double-precision code. It needs no
// Python, so it can be cross-compiled and run under an emulator.
#include <array>
#include <complex>
#include <cstdio>
#include <numeric>
#include <vector>

#include "base/selection.hpp"
#include "kernels/blend.hpp"
#include "kernels/dispatch.hpp"
#include "kernels/fourier.hpp"
#include "kernels/samples.hpp"
#include "members/blend/octaves.hpp"
#include "members/shapes/slabs.hpp"
#include "members/wavelet/chain.hpp"
#include "members/wavelet/rule.hpp"

namespace cgsws {
namespace {

using Complex = std::complex<double>;

bool near(const char* what, double got, double wanted, double tolerance) {
  const bool passed = std::abs(got - wanted) <= tolerance;
  std::printf("  %-40s %10.4g, wanted %.4g within %.2g%s\n", what, got, wanted, tolerance,
              passed ? "" : "  FAILED");
  return passed;
}

std::vector<float> normals(Random& random, Index count) {
  std::vector<float> values(count);
  for (float& value : values) value = static_cast<float>(random.normal());
  return values;
}

// Element k of an array whose real parts come before its imaginary ones.
Complex element(const std::vector<float>& planes, Index k) {
  return {planes[k], planes[planes.size() / 2 + k]};
}

Filter random_filter(Random& random, int length) {
  Filter filter{length, true, {}, {}};
  for (int part = 0; part < 2; ++part) {
    for (int tap = 0; tap < length / 2; ++tap) {
      filter.low[part][tap] = filter.low[part][length - 1 - tap] = random.normal();
      filter.high[part][tap] = random.normal();
      filter.high[part][length - 1 - tap] = -filter.high[part][tap];
    }
  }
  return filter;
}

Complex tap_of(const double (&taps)[2][kMaxTaps], Index tap) {
  return {taps[0][tap], taps[1][tap]};
}

bool check_analysis(const Kernels& kernels, Random random) {
  constexpr Index kCount = 301, kTaps = 10, kSamples = 2 * kCount + kTaps;
  const Filter filter = random_filter(random, kTaps);
  const std::vector<float> input = normals(random, 2 * kSamples);
  std::vector<float> smooth(2 * kCount), detail(2 * kCount);
  const std::int64_t offset = 1;
  kernels.analyse_float(filter, {{input.data(), 2, 1, kSamples},
                                 &offset,
                                 {smooth.data(), 2, 1, kCount},
                                 {detail.data(), 2, 1, kCount}});
  double error = 0;
  for (Index k = 0; k < kCount; ++k) {
    Complex low = 0, high = 0;
    for (Index tap = 0; tap < kTaps; ++tap) {
      low += tap_of(filter.low, tap) * element(input, offset + 2 * k + tap);
      high += tap_of(filter.high, tap) * element(input, offset + 2 * k + tap);
    }
    error += std::abs(low - element(smooth, k)) + std::abs(high - element(detail, k));
  }
  return near("analysis: mean error", error / kCount, 0, 1e-5);
}

bool check_synthesis(const Kernels& kernels, Random random) {
  constexpr Index kCount = 301, kTaps = 10, kSamples = 2 * kCount - kTaps;
  const Filter filter = random_filter(random, kTaps);
  const std::vector<float> smooth = normals(random, 2 * kCount);
  const std::vector<float> detail = normals(random, 2 * kCount);
  std::vector<float> output(2 * kSamples);
  const std::int64_t offset = 1 - kTaps;
  kernels.synthesise_float(filter, {{smooth.data(), 2, 1, kCount},
                                    {detail.data(), 2, 1, kCount},
                                    &offset,
                                    {output.data(), 2, 1, kSamples}});
  double error = 0;
  for (Index t = 0; t < kSamples; ++t) {
    Complex sum = 0;
    for (Index tap = (t - offset) % 2; tap < kTaps; tap += 2) {
      const Index k = (t - offset - tap) / 2;
      sum += std::conj(tap_of(filter.low, tap)) * element(smooth, k) +
             std::conj(tap_of(filter.high, tap)) * element(detail, k);
    }
    error += std::abs(sum - element(output, t));
  }
  return near("synthesis: mean error", error / kSamples, 0, 1e-5);
}

bool check_variates(const Kernels& kernels, Random random) {
  struct Law {
    const char* name;
    double mean, variance;
  };
  // GIG(1/4, b, 1/2) has the mean 4 + 2 sqrt(b) and the variance 32 + 8 sqrt(b). Here b is 9.
  constexpr std::array<Law, kVariateRows> kLaws{{{"uniform", 0.5, 1.0 / 12},
                                                 {"normal", 0, 1},
                                                 {"normal", 0, 1},
                                                 {"GIG", 10, 56},
                                                 {"gamma(1)", 8, 64},
                                                 {"gamma(1)", 8, 64},
                                                 {"gamma(1.5)", 12, 96},
                                                 {"gamma(1.5)", 12, 96}}};
  constexpr Index kCount = 100001;
  std::vector<float> draws(kVariateRows * kCount);
  kernels.variates(random.bits(), 9, {draws.data(), 1, kVariateRows, kCount});
  bool passed = true;
  const float* row = draws.data();
  for (const Law& law : kLaws) {
    const Eigen::ArrayXd x = Eigen::Map<const Eigen::ArrayXf>(row, kCount).cast<double>();
    const double spread = (x - law.mean).square().mean();
    passed &= near(law.name, x.mean(), law.mean, 4.5 * std::sqrt(law.variance / kCount));
    passed &= near("  its variance", spread, law.variance, 0.04 * law.variance);
    row += kCount;
  }
  return passed;
}

bool check_shrinkage(const Kernels& kernels, Random random) {
  constexpr Index kCount = 1001;
  constexpr double kEpsilon = 0.2, kScale = 9, kShare = kScale / (1 + kScale);
  std::vector<float> detail = normals(random, 2 * kCount);
  for (float& value : detail) value *= 3;
  std::vector<float> noise = detail;
  const Rule rule = normal_rule({Matrix::Identity(), 2}, {kEpsilon, kScale * Matrix::Identity()});
  kernels.shrink(rule, {noise.data(), 2, 1, kCount}, false);
  double error = 0;
  for (Index k = 0; k < kCount; ++k) {
    const Complex d = element(detail, k);
    const double odds =
        kEpsilon / (1 - kEpsilon) / (1 + kScale) * std::exp(kShare * std::norm(d) / 2);
    error += std::abs(d - element(noise, k) - d * kShare * odds / (1 + odds));
  }
  return near("shrinkage: mean error", error / kCount, 0, 1e-5);
}

// Draws coefficients from the model, and starts the chain far from the values that made them.
bool check_chain(Random random) {
  constexpr Index kCount = 10001, kKept = 100;
  constexpr double kEpsilon = 0.1, kScale = 25;
  std::vector<float> data = normals(random, 2 * kCount);
  for (Index k = 0; k < kCount; ++k) {
    if (random.uniform() > kEpsilon) continue;
    const double deviation = std::sqrt(8 * random.gamma(1.5) * kScale);
    for (const Index at : {k, kCount + k}) {
      data[at] += static_cast<float>(deviation * random.normal());
    }
  }
  const std::vector<float> weight(kCount, 1);
  Chain chain({{{data.data(), data.data() + kCount}, weight.data(), 2, kCount}},
              {2, 1, false, 10, {Matrix::Identity()}}, {4, {{0.5, 5 * Matrix::Identity()}}}, 1);
  double variance = 0, epsilon = 0, scale = 0;
  const auto keep = [&](const ChainState& state) {
    variance += state.noise_variance / kKept;
    epsilon += state.slabs[0].epsilon / kKept;
    scale += state.slabs[0].scale.trace() / 2 / kKept;
  };
  chain.run({2 * kKept, kKept, 2, Record::kMean}, keep, [](Index /*done*/) {});
  bool passed = near("chain: noise variance", variance, 1, 0.05);
  passed &= near("chain: epsilon", epsilon, kEpsilon, 0.015);
  passed &= near("chain: slab scale", scale, kScale, 5);
  return passed;
}

std::vector<double> wide_normals(Random& random, Index count) {
  const std::vector<float> values = normals(random, count);
  return {values.begin(), values.end()};
}

// Frames of several lengths, and too few to fill the last vector.
bool check_spectrogram(Random random) {
  const std::vector<Index> starts{0, 3, 50, 7, 100, 11, 64, 1, 99, 20, 33};
  double worst = 0;
  for (const Index length : {8, 16, 32, 256}) {
    const std::vector<double> x = wide_normals(random, 100 + length), scales(length, 1);
    const std::vector<double> window = wide_normals(random, length);
    const FftPlan<double> plan(length);
    const Index frames = size_of(starts);
    std::vector<double> powers(frames * length / 2);
    fourier_kernels().spectrogram({plan.tables(), window.data(), x.data(), starts.data(), frames},
                                  scales.data(), powers.data());
    for (Index cell = 0; cell < size_of(powers); ++cell) {
      const double* own = &x[starts[cell % frames]];
      const Index bin = cell / frames;
      const double step =
          -2 * std::acos(-1) * static_cast<double>(bin) / static_cast<double>(length);
      Complex sum = 0;
      for (Index i = 1; i + 1 < length; ++i) {
        const double bend = own[i - 1] - 2 * own[i] + own[i + 1];
        sum += window[i] * bend * std::polar(1.0, step * static_cast<double>(i));
      }
      worst = std::max(worst, std::abs(powers[cell] - std::norm(sum)));
    }
  }
  return near("spectrogram: largest error", worst, 0, 1e-7);
}

// Where all is noise, the frames come back less their means.
bool check_fourier_residual(Random random) {
  constexpr Index kLength = 64, kFrames = 19;
  const std::vector<float> x = normals(random, kFrames * kLength), ramp(kLength, 0);
  const std::vector<float> window(kLength, 0.125F);
  std::vector<float> priors(kComponents * (kLength / 2 + 1)), residual(x.size());
  for (Index k = 0; k < size_of(priors); k += kComponents) priors[k] = 1;
  std::vector<Index> starts(kFrames);
  for (Index k = 0; k < kFrames; ++k) starts[k] = k * kLength;
  const FftPlan<float> plan(kLength);
  fourier_kernels().shrink(
      {{plan.tables(), window.data(), x.data(), starts.data(), kFrames}, ramp.data()},
      priors.data(), residual.data(), nullptr);
  double worst = 0;
  for (const Index start : starts) {
    const auto frame = Eigen::ArrayXf::Map(&x[start], kLength);
    const auto found = Eigen::ArrayXf::Map(&residual[start], kLength);
    worst = std::max<double>(worst, (found - (frame - frame.mean())).abs().maxCoeff());
  }
  return near("Fourier residual: largest error", worst, 0, 1e-4);
}

bool check_octaves(Random random) {
  constexpr Index kCount = 1203;
  const Eigen::ArrayXf x = Eigen::ArrayXf::Map(normals(random, kCount).data(), kCount);
  const Series merged = merge(split({0, x}, 0), kCount);
  const Eigen::ArrayXf back = merged.values.segment(-merged.first, kCount);
  return near("octaves: largest error", (back - x).abs().maxCoeff(), 0, 1e-5);
}

bool check_prediction(Random random) {
  constexpr Index kOrder = 7, kCount = 41;
  const std::vector<double> weights{0.1, -0.2, 0.05, 0.3, -0.1, -0.4, 0.9};
  std::vector<double> values = wide_normals(random, kOrder + kCount);
  blend_kernels().predict(weights.data(), kOrder, kCount, values.data());
  double worst = 0;
  for (Index k = 0; k < kCount; ++k) {
    const double next = std::inner_product(weights.begin(), weights.end(), &values[k], 0.0);
    worst = std::max(worst, std::abs(values[k + kOrder] - next));
  }
  return near("prediction: largest error", worst, 0, 1e-12);
}

// One slab, learnt from a tone in noise, must have the tone's plane and give its projections.
bool check_shapes(Random random, Index length) {
  constexpr Index kCount = 4000;
  std::vector<float> x = normals(random, kCount + length);
  for (Index k = 0; k < size_of(x); ++k) x[k] += 6 * std::sin(0.785398F * static_cast<float>(k));
  std::vector<Index> members(kCount);
  std::iota(members.begin(), members.end(), 0);
  Slabs slabs(length);
  slabs.add(x.data(), members);
  const auto axis = Eigen::VectorXf::Map(slabs.view().columns + length, length);
  bool passed = near("shapes: first axis, four samples on",
                     axis.head(8).dot(axis.segment(4, 8)) / axis.head(8).squaredNorm(), -1, 0.05);
  std::vector<Index> starts(kPatchTile + 5);
  for (Index k = 0; k < size_of(starts); ++k) starts[k] = 3 * k;
  double worst = 0;
  slabs.score(x.data(), starts, 1, [&](const PatchTile& tile) {
    for (Index t = 0; t < tile.count; ++t) {
      const auto patch = Eigen::ArrayXf::Map(&x[tile.starts[t]], length);
      const float along = axis.dot((patch - patch.mean()).matrix());
      worst = std::max<double>(worst, std::abs(tile.projections[kPatchTile + t] - along));
    }
  });
  passed &= near("shapes: largest error of a projection", worst, 0, 1e-4);
  return passed;
}

bool check_samples(Random random) {
  constexpr Index kCells = 13, kCell = 4 * kDetailOutputs, kCount = kCells * kCell + kDetailOutputs;
  std::vector<double> x = wide_normals(random, kCount), weakest(kCells);
  const auto values = Eigen::ArrayXd::Map(x.data(), kCount);
  const SampleKernels& kernels = sample_kernels();
  bool passed =
      near("least sample", kernels.extremes(x.data(), kCount).least, values.minCoeff(), 0);
  passed &=
      near("sum below", kernels.sum_below(x.data(), kCount, 0).sum, values.min(0.0).sum(), 1e-9);
  kernels.weakest_powers(x.data(), kCells, 1, weakest.data());
  constexpr double kTaps[3][7] = {
      {1, -6, 15, -20, 15, -6, 1}, {1, -2, -1, 4, -1, -2, 1}, {1, 2, -1, -4, -1, 2, 1}};
  double least = HUGE_VAL;
  for (const auto& taps : kTaps) {
    double sum = 0;
    for (Index k = (kCells - 1) * kCell; k < kCells * kCell; k += 4) {
      sum += std::pow(std::inner_product(taps, taps + 7, &x[k], 0.0), 2);
    }
    least = std::min(least, sum / kDetailOutputs / std::inner_product(taps, taps + 7, taps, 0.0));
  }
  passed &= near("weakest power", weakest.back(), least, 1e-12);
  x[100] = std::nan("");
  x[200] = 1e6;
  passed &= near("largest step, beside a gap", kernels.largest_step(x.data(), kCount), 1e6, 20);
  return passed && kernels.has_nan(x.data(), kCount) && !kernels.has_nan(x.data(), 100);
}

// With many ties, and in order as well as out of it.
bool check_selection(Random random) {
  std::vector<double> values = wide_normals(random, 301);
  for (double& value : values) value = std::round(4 * value);
  std::vector<double> sorted = values;
  std::sort(sorted.begin(), sorted.end());
  double wrong = 0;
  for (Index rank = 0; rank < size_of(values); ++rank) {
    for (std::vector<double> own : {values, sorted}) {
      select_rank(Span<double>(own), rank, [](double value) { return value; });
      wrong += std::abs(*std::max_element(own.begin(), own.begin() + rank + 1) - sorted[rank]);
      wrong += std::abs(own[rank] - sorted[rank]);
    }
  }
  return near("selection: error", wrong, 0, 0);
}

bool check(const std::string& simd) {
  select_simd(simd);
  const Kernels& kernels = active_kernels();
  std::printf("%s, %d lanes\n", simd.c_str(), kernels.lanes);
  bool passed = check_analysis(kernels, Random(1));
  passed &= check_synthesis(kernels, Random(2));
  passed &= check_variates(kernels, Random(3));
  passed &= check_shrinkage(kernels, Random(4));
  passed &= check_chain(Random(5));
  passed &= check_spectrogram(Random(6));
  passed &= check_fourier_residual(Random(7));
  passed &= check_octaves(Random(8));
  passed &= check_prediction(Random(9));
  for (const Index length : {16, 32}) passed &= check_shapes(Random(10), length);
  passed &= check_samples(Random(11));
  passed &= check_selection(Random(12));
  return passed;
}

}  // namespace
}  // namespace cgsws

int main() {
  bool passed = true;
  for (const std::string& simd : cgsws::supported_simd()) passed &= cgsws::check(simd);
  std::puts(passed ? "all kernel checks passed" : "some kernel checks FAILED");
  return passed ? 0 : 1;
}
