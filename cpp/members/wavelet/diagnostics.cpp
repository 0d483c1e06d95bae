#include "members/wavelet/diagnostics.hpp"

#include "kernels/dispatch.hpp"
#include "members/wavelet/rule.hpp"

namespace cgsws {
namespace {

// Under dense, weak detail epsilon mixes slowly and yet hardly matters, so R-hat alone would cry
// wolf: the half-chains' estimates must also differ by this share of the posterior variance. For
// sigma, which always matters, the higher R-hat is enough.
constexpr double kSuspectRHat = 1.2, kFailedRHat = 1.8, kToleratedDisagreement = 0.1;

using Halves = std::vector<Span<const ChainState>>;

// A mean and a variance, by Welford's update.
struct Running {
  double count = 0, mean = 0, squares = 0;

  void add(double value) {
    const double step = value - mean;
    mean += step / ++count;
    squares += step * (value - mean);
  }
  [[nodiscard]] double variance() const { return squares / (count - 1); }
};

template <class Get>
double r_hat(const Halves& halves, const Get& get) {
  Running means, variances;
  for (const auto& half : halves) {
    Running draws;
    for (const ChainState& state : half) draws.add(get(state));
    means.add(draws.mean);
    variances.add(draws.variance());
  }
  if (!(variances.mean > 0)) return 1;
  return std::sqrt(1 - 1 / static_cast<double>(halves[0].size()) +
                   means.variance() / variances.mean);
}

// The variance of the estimate between half-chains, over its posterior variance.
double disagreement(const std::vector<Hyperparameters>& halves, const std::vector<Points>& levels) {
  constexpr Index kEnough = 16384;    // a sample of a level tells as much
  double between = 0, posterior = 1;  // the scaling coefficients are uncertain too
  for (std::size_t j = 0; j < levels.size(); ++j) {
    const Points& points = levels[j];
    const Index step = 1 + points.count / kEnough, count = divide_up(points.count, step);
    std::vector<float> data(points.dims * count), noise, moments(2 * data.size());
    for (Index k = 0; k < size_of(data); ++k) data[k] = points.parts[k / count][k % count * step];
    const Planes<const float> detail{data.data(), points.dims, 1, count};
    std::vector<Running> estimates(data.size());
    Rule rule{};
    for (const Hyperparameters& half : halves) {
      rule = laplace_rule({half.sigma * Matrix::Identity(), points.dims}, half.slabs[j]);
      noise = data;
      active_kernels().shrink(rule, {noise.data(), points.dims, 1, count}, false);
      for (Index k = 0; k < size_of(data); ++k) estimates[k].add(noise[k]);
    }
    active_kernels().moments(rule, detail, moments.data());
    for (Index k = 0; k < size_of(data); ++k) {
      const double weight = static_cast<double>(step) * points.weight[k % count * step];
      between += weight * estimates[k].variance();
      posterior += weight * moments[(2 * (k / count) + 1) * count + k % count];
    }
  }
  return between / posterior;
}

}  // namespace

Hyperparameters average(Span<const ChainState> states) {
  const double share = 1 / static_cast<double>(states.size());
  Hyperparameters mean{0, std::vector<Slab>(states[0].slabs.size(), {0, Matrix::Zero()})};
  for (const ChainState& state : states) {
    mean.sigma += share * std::sqrt(state.noise_variance);
    for (std::size_t j = 0; j < mean.slabs.size(); ++j) {
      mean.slabs[j].epsilon += share * state.slabs[j].epsilon;
      mean.slabs[j].scale += share * state.slabs[j].scale;
    }
  }
  for (Slab& slab : mean.slabs) slab.scale /= mean.sigma * mean.sigma;
  return mean;
}

std::optional<double> failed_r_hat(Span<const ChainState> states, Index chains,
                                   const std::vector<Points>& levels) {
  const Index draws = states.size() / chains, half = draws / 2;
  if (draws < kFewestDraws) return std::nullopt;
  Halves halves;
  std::vector<Hyperparameters> means;
  for (Index start = 0; start < states.size(); start += draws) {
    for (const Index first : {start, start + draws - half}) {
      means.push_back(average(halves.emplace_back(states.slice({first, first + half}))));
    }
  }
  const double of_sigma = r_hat(halves, [](const auto& s) { return std::sqrt(s.noise_variance); });
  double worst = of_sigma;
  for (std::size_t j = 0; j < levels.size(); ++j) {
    worst = std::max(worst, r_hat(halves, [&](const auto& s) { return s.slabs[j].epsilon; }));
  }
  const auto [least, most] = std::minmax_element(
      means.begin(), means.end(), [](const auto& a, const auto& b) { return a.sigma < b.sigma; });
  const bool drifts = of_sigma > kFailedRHat && most->sigma > 1.1 * least->sigma;
  const bool failed =
      drifts || (worst > kSuspectRHat && disagreement(means, levels) > kToleratedDisagreement);
  return failed ? std::optional(worst) : std::nullopt;
}

}  // namespace cgsws
