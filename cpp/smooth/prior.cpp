#include "smooth/prior.hpp"

#include "base/constants.hpp"

namespace cgsws::smooth {
namespace {

// Times the variance of the values, or of the noise. A wider state would lose what the next nodes
// say to rounding.
constexpr double kWidest = 1e5;

// Takes a state one step on, with a draw of the process's own noise. Over the step, that is a
// series of Legendre's polynomials with independent coefficients.
void wander_on(double* x, int order, double step, double rate, Random& random) {
  for (int i = 0; i < order; ++i) {
    double sum = 0;
    for (int j = order - 1; j > i; --j) sum = (sum + x[j]) * step / (j - i);
    x[i] += sum;
  }
  double first = std::sqrt(rate * step);  // n! step^n / (2n + 1)!, times that
  for (int n = 0; n < order; ++n, first *= step / (2 * (2 * n + 1))) {
    double shock = first * std::sqrt(2 * n + 1) * random.normal();
    for (int a = n; a < order; ++a, shock *= step * a / ((a - n) * (a + n + 1)))
      x[order - 1 - a] += shock;
  }
}

}  // namespace

// There the process's power, with its aliases, equals that of the noise in the nodes' density.
double Filter::log_rate_of_cutoff(int order, double bandwidth) const {
  constexpr double kLongestStep = 10;
  double precision = 0, length = 0;
  for (const Node& node : nodes_.items) {
    if (node.precision == 0) continue;
    precision += std::min(node.precision, kLongestStep * nodes_.precision);
    length += std::min(node.step, kLongestStep);
  }
  const double frequency = nodes_.tick / bandwidth;
  const double aliases =
      1 + std::pow(frequency / std::max(kTurn - frequency, frequency), 2 * order);
  return 2 * order * std::log(frequency) -
         std::log(aliases * (precision + 1e-300) / (length + 1e-300));
}

// The first state is as a stationary process would have it: as wide as the data, and changing by as
// much over the time in which the rate would spread it so far.
KalmanModels Filter::models_of(const Priors& priors) {
  constexpr double kPartsOfSpan = 8;  // the first state changes by its own size within one
  rates_.resize(kModels, nodes_.items.back().cell + 1);
  KalmanModels models{nodes_.items.data(),
                      nodes_.size(),
                      nodes_.has_means,
                      {},
                      {},
                      {},
                      {},
                      rates_.data(),
                      1 / (kWidest * nodes_.variance)};
  for (int m = 0; m < kModels; ++m) {
    const Prior& prior = priors[m];
    if (prior.course.size() == 0)
      rates_.row(m).setConstant(std::exp(prior.log_rate));
    else
      rates_.row(m) = prior.course.cast<float>().exp().eval().cast<double>().max(1e-300);
    models.order[m] = prior.order;
    models.jumps[m] = prior.has_jumps ? 1 : 0;
    const double own = std::exp((log_variance_ - prior.log_rate) / (2 * prior.order - 1));
    const double time = std::min(own, std::max(nodes_.span(), 1.0) / kPartsOfSpan);
    double variance = 2 * nodes_.variance;
    for (int i = 0; i < prior.order; ++i, variance /= time * time)
      models.first_variance[i][m] = models.resting_variance[i][m] = variance;
  }
  return models;
}

void Filter::note(const FilterSums& sums, Priors& priors) const {
  const double count = static_cast<double>(nodes_.observed) + nodes_.tied_freedom;
  for (int m = 0; m < kModels; ++m) {
    Prior& prior = priors[m];
    prior.squares = sums.squares[m] + nodes_.tied_squares + level_.squares;
    prior.log_determinant = sums.log_determinant[m];
    prior.noise_variance = level_.is_known ? 1 : std::max(prior.squares / count, 1e-12);
    const double misfit = level_.is_known ? prior.squares
                                          : prior.squares / prior.noise_variance +
                                                count * std::log(prior.noise_variance);
    prior.evidence = -(misfit + prior.log_determinant) / 2 - prior.cost;
    if (!std::isfinite(prior.evidence)) prior.evidence = -1e300;
  }
}

// The evidence prefers a low order wherever the curve is no Wiener process, as a wave is not, and
// cross-validation is unsteady. Their mean serves better than either.
void Filter::note_merit(double energy, double freedom, Prior& prior) const {
  constexpr double kShareOfValidation = 0.6;  // in the merit
  // Against cross-validation's taste for detail (Kim and Gu, 2004).
  constexpr double kCostOfFreedom = 1.3;
  const double count = static_cast<double>(nodes_.observed) + nodes_.tied_freedom;
  const double residual = std::max(prior.squares - energy, 1e-6 * prior.squares) + 1e-12;
  freedom *= kCostOfFreedom;
  const double left = std::max(1 - freedom / count, 1e-3);
  const double loss =
      level_.is_known ? residual + 2 * freedom : count * std::log(residual / (count * left * left));
  const double share = kShareOfValidation;
  prior.merit = (1 - share) * (prior.evidence + prior.cost) - share * loss / 2 - prior.cost;
  if (!std::isfinite(prior.merit)) prior.merit = -1e300;
}

void Filter::weigh(Priors& priors) {
  note(kalman_kernels().filter(models_of(priors), nullptr, nullptr), priors);
}

void Filter::find_gains(const Priors& priors) {
  steps.resize(nodes_.size());
  kalman_kernels().filter(models_of(priors), steps.data(), nullptr);
}

void Filter::score(Priors& priors) {
  const KalmanModels models = models_of(priors);
  steps.resize(nodes_.size());
  scores.resize(nodes_.size());
  cells.assign(rates_.cols(), {});
  note(kalman_kernels().filter(models, steps.data(), nullptr), priors);
  kalman_kernels().score(models, steps.data(), scores.data(), cells.data());
  Lanes energy = Lanes::Zero(), freedom = Lanes::Zero();
  for (Index c = 0; c < rates_.cols(); ++c) {
    energy += Lanes::Map(cells[c].energy) *= rates_.col(c);
    freedom += Lanes::Map(cells[c].freedom) *= rates_.col(c);
  }
  for (Index k = 0; k < nodes_.size(); ++k) {
    if (nodes_.items[k].jump == 0) continue;
    const Lanes jump = nodes_.items[k].jump * Lanes::Map(models.jumps);
    energy += jump * Lanes::Map(scores[k].score).square();
    freedom += jump * Lanes::Map(scores[k].information);
  }
  for (int m = 0; m < kModels; ++m) note_merit(energy[m], freedom[m] + priors[m].order, priors[m]);
}

// A first state far wider than the noise would lose the first variances to rounding. So such a one
// is narrowed round the place where a first pass has found it.
Buffer<SmoothedState> Filter::smooth(const Priors& priors) {
  KalmanModels models = models_of(priors);
  Buffer<FilteredState> filtered(nodes_.size());
  Buffer<SmoothedState> smoothed(nodes_.size());
  steps.resize(nodes_.size());
  const auto pass = [&] {
    kalman_kernels().filter(models, steps.data(), filtered.data());
    kalman_kernels().smooth(models, steps.data(), filtered.data(), smoothed.data());
  };
  pass();
  const double narrowing = kWidest / (nodes_.variance * nodes_.precision);
  if (narrowing >= 1) return smoothed;
  const bool starts_in_gap = nodes_.items[0].precision == 0;
  for (int i = 0; i < kStates; ++i) {
    Lanes::Map(models.first_mean[i]) = Lanes::Map(smoothed[0].mean[i]);
    Lanes::Map(models.first_variance[i]) *= starts_in_gap ? std::sqrt(narrowing) : narrowing;
  }
  pass();
  return smoothed;
}

// The simulation smoother. It follows the filter's error and not the process, which has no bounds.
Values Filter::draw(const Prior& prior, int state, const Random& random) {
  KalmanModels models = models_of({prior, prior, prior, prior});
  for (PerModel& variance : models.first_variance)
    variance[0] *= std::min(kWidest / (nodes_.variance * nodes_.precision), 1.0);
  Buffer<FilteredState> filtered(nodes_.size());
  Buffer<SmoothedState> smoothed(nodes_.size());
  steps.resize(nodes_.size());
  kalman_kernels().filter(models, steps.data(), filtered.data());
  double error[kStates] = {}, fading = 0;
  for (Index k = 0; k < nodes_.size(); ++k) {
    const Node& node = nodes_.items[k];
    Random own = random.child(std::hash<double>()(nodes_.times[k]));
    const PerModel* fresh = k == 0 ? models.first_variance : models.resting_variance;
    for (int i = 0; i < kStates && fading < 1; ++i)
      error[i] = fading * error[i] + std::sqrt((1 - fading * fading) * fresh[i][0]) * own.normal();
    const double noise = node.precision > 0 ? own.normal() / std::sqrt(node.precision) : 0;
    const double innovation = noise - error[0] - node.bend * error[2] - node.twist * error[3];
    steps[k].weighted_innovation[0] = innovation * steps[k].inverse_variance[0];
    for (int i = 0; i < kStates; ++i)
      filtered[k].mean[i][0] = error[i] += steps[k].gain[i][0] * innovation;
    wander_on(error, prior.order, node.step, rates_(0, node.cell), own);
    if (prior.has_jumps) error[0] += std::sqrt(node.jump) * own.normal();
    fading = steps[k].fading[0];
  }
  kalman_kernels().smooth(models, steps.data(), filtered.data(), smoothed.data());
  return Values::NullaryExpr(nodes_.size(), [&](Index k) {
    const double variance = smoothed[k].variance[state][0];
    return variance > 0 ? smoothed[k].mean[state][0] / std::sqrt(variance) : 0;
  });
}

Index likeliest(const Priors& priors) {
  return std::max_element(priors.begin(), priors.end(), has_less_evidence) - priors.begin();
}

}  // namespace cgsws::smooth
