// Checks every kernel that this CPU can run against plain double-precision code. It needs no
// Python, so it can be cross-compiled and run under an emulator.
#include <array>
#include <complex>
#include <cstdio>
#include <vector>

#include "kernels/dispatch.hpp"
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
  LaneStreams streams = random.lane_streams();
  kernels.variates(&streams, 9, {draws.data(), 1, kVariateRows, kCount});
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
  std::vector<float> detail = normals(random, 2 * kCount), noise(2 * kCount);
  for (float& value : detail) value *= 3;
  const Rule rule = normal_rule({Matrix::Identity(), 2}, {kEpsilon, kScale * Matrix::Identity()});
  kernels.shrink(rule, {detail.data(), 2, 1, kCount}, 0, kCount, noise.data());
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

bool check(const std::string& simd) {
  select_simd(simd);
  const Kernels& kernels = active_kernels();
  std::printf("%s, %d lanes\n", simd.c_str(), kernels.lanes);
  bool passed = check_analysis(kernels, Random(1));
  passed &= check_synthesis(kernels, Random(2));
  passed &= check_variates(kernels, Random(3));
  passed &= check_shrinkage(kernels, Random(4));
  passed &= check_chain(Random(5));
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
