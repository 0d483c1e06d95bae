#include "pipeline/model.hpp"

#include "members/bias.hpp"
#include "pipeline/blending.hpp"
#include "pipeline/decimation.hpp"

namespace cgsws {
namespace {

constexpr float kFading = 256;  // samples, of a block that has learnt anew

// The degrees of freedom with which Stein's estimate gives the blend its true gain over the
// wavelets. That is the squared size of the change where the trial's weights are free, more where
// they lie at a bound, and less where the members have learnt much noise.
double added_freedom(const Buffer<float>& before, const Buffer<float>& after, double season_share) {
  const double gain_over_change = std::clamp(4 - 6.6 * season_share, 0.7, 2.0);
  const auto a = Eigen::ArrayXf::Map(before.data(), size_of(before)).cast<double>();
  const auto b = Eigen::ArrayXf::Map(after.data(), size_of(after)).cast<double>();
  return (a.square() - b.square() - gain_over_change * (a - b).square()).sum() / 2;
}

// What the members make of a whitened window. The last two are empty unless the spread is wanted.
struct Verdict {
  Buffer<float> residual, variance, wavelets_variance{};
  double freedom = 0;
};

Verdict consult(const Wavelets& wavelets, const Blend& blend, Stretch stretch, Range range,
                const Surroundings& surroundings, Extras extras) {
  const bool is_whole = stretch.last_octave == 0;
  stretch.has_rest = surroundings.coarse_residual.empty();
  stretch.is_minor = !is_whole && blend.outweighs_wavelets();
  Buffer<float> residual(surroundings.known_residual.begin(), surroundings.known_residual.end());
  Buffer<float> variance(extras.spread ? range.size() : 0);
  double freedom = surroundings.known_freedom;
  if (residual.empty()) {
    residual.resize(range.size());
    freedom = wavelets.apply(stretch, residual, extras.freedom, surroundings.job);
  }
  if (extras.spread) wavelets.variance(stretch, variance);
  if (!stretch.has_rest) add_residual(surroundings.coarse_residual, range, residual);
  if (!stretch.has_rest && extras.spread)
    add_variance(surroundings.coarse_variance, range, variance);
  if (!stretch.has_rest && extras.freedom)
    freedom += freedom_in(surroundings.coarse_variance, range);
  const Buffer<float> of_wavelets = extras.freedom ? residual : Buffer<float>();
  Verdict verdict{std::move(residual), variance, std::move(variance), freedom};
  improve(blend, stretch.samples, verdict.residual, verdict.variance, is_whole, surroundings.job);
  if (extras.freedom)
    verdict.freedom += added_freedom(of_wavelets, verdict.residual, extras.season_share);
  return verdict;
}

// The members learn from a block as from a signal of its own. It begins at `first` in the window.
void serve_alone(const Settings& settings, Span<const double> samples, Index first,
                 const Eigen::ArrayXf& shares, Extras extras, Job job, Verdict& verdict) {
  Model own{NoiseModel(1), std::nullopt, {}};
  const WaveletFit fit = learn(own, settings, {{samples}}, samples.size(), true, 0, job);
  const Verdict alone = consult(fit.wavelets, own.blend, {samples}, {0, samples.size()},
                                {{}, {}, fit.residual, fit.freedom, job}, extras);
  verdict.freedom = alone.freedom;
  for (Index k = 0, at = first; k < samples.size(); ++k, ++at) {
    verdict.residual[at] += shares[at] * (alone.residual[k] - verdict.residual[at]);
    if (extras.spread)
      verdict.variance[at] += shares[at] * (alone.variance[k] - verdict.variance[at]);
  }
}

}  // namespace

Index Model::reach() const { return noise.reach() + blend.reach(); }

void Model::save(const Archive& archive) const {
  noise.save(archive.folder("noise"));
  smooth.save(archive.folder("smooth"));
  if (!wavelets) return;
  wavelets->save(archive.folder("wavelets"));
  blend.save(archive.folder("blend"));
}

Model Model::load(const Settings& settings, const Archive& archive) {
  Model model{NoiseModel::load(archive.folder("noise")), std::nullopt, {}};
  if (!model.noise.has_noise()) return model;
  model.smooth = SmoothRole::load(archive.folder("smooth"));
  model.wavelets = Wavelets::load(settings.wavelets, archive.folder("wavelets"));
  model.blend = Blend::load(archive.folder("blend"));
  return model;
}

Stretch window_stretch(Span<const double> samples, const Layout& layout) {
  if (!layout.is_long()) return {samples, layout.periodic && samples.size() == layout.length};
  return {samples,
          false,
          0,
          1,
          std::min(layout.octaves, tuning::kBlockOctaves),
          !layout.is_decimated()};
}

Stretch coarse_stretch(Span<const double> cells, const Layout& layout) {
  return {cells, layout.periodic, tuning::kDecimationOctaves, tuning::kBlockOctaves + 1,
          layout.octaves};
}

// In pieces, since it needs far more memory than the estimate, and the slowest octaves add nothing.
std::vector<float> coarse_variance(const Wavelets& wavelets, const Stretch& whole) {
  constexpr Index kPiece = 1 << 19;
  std::vector<float> variance(whole.samples.size());
  for (const Range range : cut({0, size_of(variance)}, kPiece)) {
    Stretch piece = whole;
    piece.samples = whole.samples.slice(range);
    piece.periodic = whole.periodic && range.size() == size_of(variance);
    piece.last_octave = std::min(whole.last_octave, std::ilogb(kPiece) + whole.decimation);
    wavelets.variance(piece, Span<float>(variance).slice(range));
  }
  return variance;
}

WaveletFit learn(Model& model, const Settings& settings, const std::vector<Stretch>& stretches,
                 Index length, bool sigma_fixed, std::uint64_t key, Job& job) {
  Job first = job.part(settings.blends && !settings.wavelets.gibbs.checked ? 0.3 : 1);
  WaveletFit fitted = Wavelets::learn(settings.wavelets, stretches, length,
                                      sigma_fixed || model.noise.is_fixed(), key, first);
  first.reach(1);
  model.noise.rescale(fitted.sigma);
  model.wavelets = fitted.wavelets;
  if (settings.blends)
    model.blend = learn_blend(fitted.wavelets, stretches, fitted.sigma, key, job);
  return fitted;
}

Curves apply(const Model& model, const Completed& window, Range range, const Layout& layout,
             const Surroundings& surroundings, Extras extras) {
  const bool with_spread = extras.spread;
  const Index length = range.size(), spread_length = with_spread ? length : 0;
  Curves curves{Buffer<double>(length), Buffer<double>(spread_length, 0),
                Buffer<double>(spread_length, 0), Buffer<double>(spread_length, 0),
                Buffer<float>(spread_length, 0)};
  if (!model.wavelets) {
    curves.mean = window.values;
    return curves;
  }
  const Whitening white = window.whitened(model.noise);
  const Stretch stretch = window_stretch(white.samples(), layout);
  Verdict verdict = consult(*model.wavelets, model.blend, stretch, range, surroundings, extras);
  if (layout.is_long() && surroundings.settings != nullptr && surroundings.settings->blends &&
      model.wavelets->is_foreign(stretch)) {
    const Range block = layout.block_in(range).shifted(-range.begin);
    serve_alone(*surroundings.settings, white.samples().slice(block), block.begin,
                layout.fading(range, kFading), extras, Job(surroundings.job).part(0), verdict);
  }
  auto& [residual, variance, drawn_variance, freedom] = verdict;
  curves.freedom = freedom;
  for (Index k = 0; k < spread_length; ++k) curves.drawn_sd[k] = std::sqrt(drawn_variance[k]);
  if (with_spread && model.wavelets->is_invariant()) {
    add_bias_at_features(white.samples(), residual, variance);
    if (!layout.periodic) add_doubt_at_ends(variance);
  }
  white.restore(residual, curves.mean);
  if (!with_spread) return curves;
  window.correct(variance);
  white.restore_sd(variance, curves.mean, curves.sd);
  curves.whitened.assign(white.samples().begin(), white.samples().end());
  return curves;
}

}  // namespace cgsws
