// Learns each wavelet's rules by the chosen method, and then the wavelets' weights.
#include "base/tuning.hpp"
#include "members/wavelet/diagnostics.hpp"
#include "members/wavelet/gibbs.hpp"
#include "members/wavelet/mixture.hpp"
#include "members/wavelet/wavelets.hpp"
#include "members/wavelet/weights.hpp"

namespace cgsws {
namespace {

// The fast effort takes a further wavelet only where that lowers the MSE by this share.
constexpr double kFastWaveletGain = 0.1;

// The fast effort summarises a level of more points.
constexpr Index kFastLongestLevel = 64;

// Empirical Bayes runs EM until it settles.
constexpr int kMostIterations = 300;

// An excerpt with far fewer coefficients of signal says nothing of which wavelet suits the rest of
// its signal. Its risk is mostly chance, and must not be multiplied.
constexpr double kTellingFreedom = 30;

// A chain that only has to give its means does as well with so few points in a level.
constexpr Index kBriefLongestLevel = 128;

// A further wavelet is worth its transform where it lowers the MSE by this share.
constexpr double kWaveletGain = 0.01;

void save_chains(const std::vector<ChainState>& states, int dims, Archive archive) {
  std::vector<double> sigmas, epsilons, scales;
  for (const ChainState& state : states) {
    sigmas.push_back(std::sqrt(state.noise_variance));
    for (const Slab& slab : state.slabs) {
      epsilons.push_back(slab.epsilon);
      for (int e = 0; e < 2 * dims - 1; ++e) scales.push_back(slab.scale(e / 2, (e + 1) / 2));
    }
  }
  archive.put("sigma", sigmas);
  archive.put("epsilon", epsilons);
  archive.put("scale", scales);
}

// Puts whitened residuals of shape (dims, count) in the place of a band's details.
void replace_details(const Band& band, const Matrix& root, const std::vector<float>& whitened) {
  heed_stop();
  const Index count = band.values.count, last = (band.values.parts - 1) * count;
  for (Index k = 0; k < count; ++k) {
    const Vector noise = root * Vector(whitened[k], whitened[last + k]);
    for (Index part = 0; part < band.values.parts; ++part) {
      band.values.data[part * count + k] = static_cast<float>(noise[part]);
    }
  }
}

// Each wavelet's own, of one stretch.
struct Estimates {
  std::vector<Buffer<float>> residuals;
  std::vector<double> freedom;
};

}  // namespace

class Learner {
 public:
  Learner(const WaveletSettings& settings, const std::vector<Stretch>& stretches, Index length)
      : settings_(settings),
        stretches_(stretches),
        count_(settings.wavelets.size()),
        fitted_{Wavelets(settings), 1, {}, 0, Archive(), {}},
        member_(fitted_.wavelets),
        sampled_(count_) {
    int octaves = 1;
    for (const Stretch& stretch : stretches) {
      padded_.emplace_back(stretch.samples, stretch.periodic);
      octaves = std::max(octaves, member_.last_octave(stretch));
    }
    member_.slabs_.assign(count_, std::vector<Slab>(octaves, {0, Matrix::Identity()}));
    member_.threshold_ = 2 * std::log(static_cast<double>(length));
    member_.weights_.assign(count_, 1);
  }

  WaveletFit run(bool sigma_fixed, std::uint64_t key, Job& job) && {
    Job fitting = job.part(settings_.gibbs.checked ? 0.9 : 0.5);
    if (settings_.method != Method::kThreshold) fit_all(sigma_fixed, key, fitting);
    fitting.reach(1);
    if (count_ > 1 || settings_.samples_coefficients()) weigh(job);
    note_convergence();
    return std::move(fitted_);
  }

 private:
  [[nodiscard]] bool is_brief() const {
    return settings_.method == Method::kGibbs && !settings_.gibbs.checked;
  }

  [[nodiscard]] std::vector<Level> gather(const Wavelet& wavelet) const {
    std::vector<Level> levels(member_.octaves(), Level(wavelet.dims()));
    const bool keeps_all = settings_.samples_coefficients();
    for (std::size_t s = 0; s < stretches_.size(); ++s) {
      const Stretch& stretch = stretches_[s];
      const Transform transform(wavelet, padded_[s], member_.depth(stretch), {0});
      for (const Band& band : transform.bands()) {
        const int octave = band.level + stretch.decimation;
        if (octave < stretch.first_octave || octave > member_.octaves()) continue;
        Level& level = levels[octave - 1];
        const Matrix& root = wavelet.root(band.level);
        if (keeps_all) level.add(band, {0, band.owned.begin}, root, 0);
        level.add(band, band.owned, root, 1);
        if (keeps_all) level.add(band, {band.owned.end, band.values.count}, root, 0);
      }
    }
    Index longest = settings_.fast ? kFastLongestLevel : tuning::kLongestLevel;
    if (is_brief() && member_.is_thrifty()) longest = std::min(longest, kBriefLongestLevel);
    for (Level& level : levels) {
      if (!keeps_all && level.count() > longest) level = level.summary(longest);
    }
    return levels;
  }

  // The first wavelet settles sigma for all, so that their risks can be compared. Threads share a
  // long chain, and take brief ones side by side.
  void fit_all(bool sigma_fixed, std::uint64_t key, Job& job) {
    const auto count = static_cast<Index>(count_);
    if (!is_brief()) {
      return job.in_turn(count, [&](Index i, Job& part) {
        fit(i, gather(*settings_.wavelets[i]), sigma_fixed || i > 0, key, part);
      });
    }
    std::vector<std::vector<Level>> levels(count_);
    job.part(0.5).for_each(count, [&](Index i, Job& part) {
      levels[i] = gather(*settings_.wavelets[i]);
      if (i == 0) fit(0, levels[0], sigma_fixed, key, part);
    });
    job.for_each(count - 1,
                 [&](Index i, Job& part) { fit(i + 1, levels[i + 1], true, key, part); });
  }

  void fit(std::size_t i, const std::vector<Level>& levels, bool sigma_fixed, std::uint64_t key,
           Job& job) {
    const Wavelet& wavelet = *settings_.wavelets[i];
    std::vector<Slab>& slabs = member_.slabs_[i];
    if (settings_.method == Method::kEmpiricalBayes) {
      job.for_each(size_of(levels), [&](Index j, Job& /*part*/) {
        slabs[j] = fit_mixture(levels[j].points(), kMostIterations);
      });
      return;
    }
    sampled_[i] =
        sample_posterior(wavelet, levels, fitted_.sigma, sigma_fixed, settings_, key, job);
    const Hyperparameters mean = average(sampled_[i].states);
    if (!sigma_fixed) fitted_.sigma = mean.sigma;
    slabs = mean.slabs;
    if (settings_.gibbs.checked) {
      save_chains(sampled_[i].states, wavelet.dims(), fitted_.chains.folder(std::to_string(i)));
    }
    sampled_[i].states = {};
    if (!settings_.invariant) return;
    for (Slab& slab : slabs) slab.epsilon = with_odds_times(slab.epsilon, tuning::kInvariantOdds);
  }

  // As Wavelets::residual_of, but from the chain's own average of each coefficient.
  double sampled_residual(std::size_t i, const Stretch& stretch, const PaddedSamples& padded,
                          Span<float> residual) const {
    const Wavelet& wavelet = *settings_.wavelets[i];
    Transform transform(wavelet, padded, member_.depth(stretch), {0});
    const double freedom = member_.shrink(i, stretch, transform, fitted_.sigma, true);
    for (const Band& band : transform.bands())
      replace_details(band, wavelet.root(band.level), sampled_[i].residuals[band.level - 1]);
    transform.invert(residual);
    return freedom;
  }

  // Every octave that fits the stretch is shrunk. Otherwise the wavelets would be judged by how
  // they cut off the last one.
  Estimates score(std::size_t s, Risk& risk, Job& job) const {
    Stretch stretch = stretches_[s];
    stretch.first_octave = 1;
    if (!stretch.has_rest) stretch.last_octave = 0;
    std::vector<Buffer<float>> residuals(count_);
    std::vector<double> freedom(count_);
    const double sigma = fitted_.sigma;
    const auto estimate = [&](Index i, Job& /*part*/) {
      Buffer<float>& own = residuals[i];
      own.resize(stretch.samples.size());
      const double sum = settings_.samples_coefficients()
                             ? sampled_residual(i, stretch, padded_[s], own)
                             : member_.residual_of(i, stretch, padded_[s], own, sigma, true);
      freedom[i] = sum / (sigma * sigma);
      for (float& value : own) value *= static_cast<float>(1 / sigma);
    };
    // The transforms of a whole long signal, or of its decimated copy, are too large to hold two.
    const auto count = static_cast<Index>(count_);
    const bool is_small = settings_.invariant && stretch.decimation == 0;
    is_small ? job.for_each(count, estimate) : job.in_turn(count, estimate);
    double coefficients = 0;
    for (int level = 1; level <= member_.depth(stretch); ++level)
      coefficients += static_cast<double>(divide_up(stretch.samples.size(), Index{1} << level));
    const double least = std::max(*std::min_element(freedom.begin(), freedom.end()), 0.0);
    const double trust = least * least / (least * least + std::pow(kTellingFreedom, 2));
    risk.add(residuals, freedom, coefficients, 1 + (stretch.weight - 1) * trust);
    return {std::move(residuals), std::move(freedom)};
  }

  void weigh(Job& job) {
    Risk total(static_cast<Index>(count_));
    std::vector<Risk> risks(stretches_.size(), total);
    Estimates lone;
    job.for_each(size_of(stretches_), [&](Index s, Job& part) {
      Estimates own = score(s, risks[s], part);
      if (stretches_.size() == 1 && stretches_[0].last_octave == 0) lone = std::move(own);
    });
    for (const Risk& risk : risks) total.add(risk);
    if (count_ > 1) {
      member_.weights_ = total.best_weights(settings_.fast ? kFastWaveletGain : kWaveletGain);
      member_.strength_ = total.strength(member_.weights_);
    }
    const std::vector<Buffer<float>>& residuals = lone.residuals;
    if (!residuals.empty()) fitted_.freedom = member_.freedom(stretches_[0], lone.freedom);
    for (std::size_t i = 0; i < residuals.size(); ++i) {
      const auto weight = static_cast<float>(member_.strength_ * member_.weights_[i]);
      fitted_.residual.resize(residuals[i].size());
      if (weight == 0) continue;
      for (Index k = 0; k < size_of(residuals[i]); ++k) {
        fitted_.residual[k] += weight * residuals[i][k];
      }
    }
  }

  void note_convergence() {
    const GibbsSettings& gibbs = settings_.gibbs;
    if (settings_.method != Method::kGibbs || !gibbs.checked) return;
    if (gibbs.sweeps - gibbs.burn_in < kFewestDraws) fitted_.notes["few_sweeps"] = {};
    for (std::size_t i = 0; i < count_; ++i) {
      const std::optional<double>& r_hat = sampled_[i].r_hat;
      const bool matters = i == 0 || member_.weights_[i] > 0.05;
      if (r_hat && matters) fitted_.notes.emplace("not_converged", std::vector{*r_hat});
    }
  }

  const WaveletSettings& settings_;
  const std::vector<Stretch>& stretches_;
  std::size_t count_;
  WaveletFit fitted_;
  Wavelets& member_;
  std::vector<Sampled> sampled_;
  std::vector<PaddedSamples> padded_;
};

WaveletFit Wavelets::learn(const WaveletSettings& settings, const std::vector<Stretch>& stretches,
                           Index length, bool sigma_fixed, std::uint64_t key, Job& job) {
  return Learner(settings, stretches, length).run(sigma_fixed, key, job);
}

}  // namespace cgsws
