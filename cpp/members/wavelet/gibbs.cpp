#include "members/wavelet/gibbs.hpp"

#include <limits>

#include "base/tuning.hpp"
#include "members/wavelet/diagnostics.hpp"
#include "members/wavelet/mixture.hpp"

namespace cgsws {
namespace {

// From a cold start, a long level takes thousands of sweeps to become sparse. So a few steps of EM
// come first. One serves a brief chain, whose rule is refitted from place to place.
constexpr int kStartIterations = 4;

constexpr double kPaperLeastEigenvalue = 0.01;

// The paper's estimate of C: the coefficients' covariance less the noise's, made positive definite.
// That repair is not invariant, so it is done before whitening.
Matrix published_scale(const Points& points, const Matrix& root) {
  auto [size, mean, square] = moments_of(points);
  const bool is_summary = *std::max_element(points.weight, points.weight + points.count) > 1;
  if (is_summary) mean.setZero();  // it has lost its signs
  if (size > 1) square = (square - mean * mean.transpose()) * size / (size - 1);
  Matrix excess = root * (square - Matrix::Identity()) * root.transpose();
  const double middle = excess.trace() / 2, half_gap = (excess(0, 0) - excess(1, 1)) / 2;
  const double least =
      points.dims == 1 ? excess(0, 0) : middle - std::hypot(half_gap, excess(0, 1));
  excess.diagonal().array() += std::max(kPaperLeastEigenvalue - least, 0.0);
  const Matrix whitening = whitening_of(root, points.dims);
  return floored(whitening * excess * whitening.transpose(), 0, points.dims);
}

// The prior's mean, moved toward what a few steps of EM find.
Slab starting_slab(const Level& level, double size, const Matrix& prior_scale, double strength,
                   int steps) {
  const bool is_long = level.count() > 4 * tuning::kLongestLevel;
  const Slab fit = is_long ? fit_mixture(level.summary(tuning::kLongestLevel).points(), steps)
                           : fit_mixture(level.points(), steps);
  const double members = fit.epsilon * size, mean_v = 4 * (level.points().dims + 1);
  return {(members + 1) / (size + 2),
          (prior_scale + members * fit.scale / mean_v) / (strength + members)};
}

struct Problem {
  std::vector<Level> levels;
  std::vector<Points> points;
  ChainPrior prior;
  ChainState start;
};

Problem set_up(const Wavelet& wavelet, const std::vector<Level>& levels, double sigma,
               bool sigma_fixed, const GibbsSettings& settings) {
  const int dims = wavelet.dims();
  const double strength = settings.slab_freedom - dims - 1;
  const double longest =
      settings.floor ? kLongestCoefficient : std::numeric_limits<double>::infinity();
  Problem problem{{},
                  {},
                  {settings.noise_shape, 1, sigma_fixed, settings.slab_freedom, {}},
                  {sigma * sigma, {}}};
  problem.levels.reserve(levels.size());
  for (const Level& level : levels) {
    const Level& folded = problem.levels.emplace_back(level.folded(longest));
    const Moments moments = moments_of(problem.points.emplace_back(folded.points()));
    heed_stop();
    const Matrix& root = wavelet.root(static_cast<int>(problem.levels.size()));
    const Matrix scale = strength * (settings.floor ? floored(moments.square - Matrix::Identity(),
                                                              *settings.floor, dims)
                                                    : published_scale(level.points(), root));
    problem.prior.slab_scales.push_back(scale);
    problem.start.slabs.push_back(starting_slab(folded, moments.size, scale, strength,
                                                settings.checked ? kStartIterations : 1));
  }
  return problem;
}

void add_residuals(const Chain& chain, const std::vector<Level>& levels, float share,
                   std::vector<std::vector<float>>& sums) {
  sums.resize(levels.size());
  for (std::size_t j = 0; j < levels.size(); ++j) {
    const Index count = levels[j].count();
    Buffer<float> residual(chain.dims() * count);
    chain.mean_residual(j, residual.data());
    heed_stop();
    sums[j].resize(residual.size());
    for (Index first = 0; first < size_of(residual); first += count) {
      for (Index k = 0; k < count; ++k)
        sums[j][first + k] += share * levels[j].sign(k) * residual[first + k];
    }
  }
}

}  // namespace

Sampled sample_posterior(const Wavelet& wavelet, const std::vector<Level>& levels, double sigma,
                         bool sigma_fixed, const WaveletSettings& settings, std::uint64_t key,
                         Job& job) {
  const GibbsSettings& gibbs = settings.gibbs;
  const Problem problem = set_up(wavelet, levels, sigma, sigma_fixed, gibbs);
  const Record record = settings.samples_coefficients() ? Record::kMean : Record::kNothing;
  Sampled sampled;
  job.in_turn(gibbs.chains, [&](Index number, Job& part) {
    Chain chain(problem.points, problem.prior, problem.start, key + number);
    chain.run(
        {gibbs.sweeps, gibbs.burn_in, part.threads(), record},
        [&](const ChainState& state) { sampled.states.push_back(state); },
        [&](Index done) {
          part.reach(static_cast<double>(done) / static_cast<double>(gibbs.sweeps));
        });
    if (record == Record::kNothing) return;
    add_residuals(chain, levels, 1 / static_cast<float>(gibbs.chains), sampled.residuals);
  });
  if (gibbs.checked) sampled.r_hat = failed_r_hat(sampled.states, gibbs.chains, problem.points);
  return sampled;
}

}  // namespace cgsws
