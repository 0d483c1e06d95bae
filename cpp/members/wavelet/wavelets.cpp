#include "members/wavelet/wavelets.hpp"

#include "base/tuning.hpp"
#include "kernels/dispatch.hpp"

namespace cgsws {
namespace {

// More shifts gain under 1%. Half as many cost a complex wavelet 1% on a long signal, but Haar 5%.
constexpr Index kShifts = 16, kFewerShifts = 8;

// A longer stretch takes its shifts one at a time, which needs a third of the memory.
constexpr Index kLongestWithAllShifts = 1 << 21;

// The fast effort's shifts. With its coarser rule, they cost 4% on real recordings.
constexpr Index kFastShifts = 4;

}  // namespace

int Wavelets::last_octave(const Stretch& stretch) const {
  if (stretch.last_octave > 0) return stretch.last_octave;
  return settings_.depth(stretch.samples.size() << stretch.decimation);
}

int Wavelets::depth(const Stretch& stretch) const {
  return std::max(std::min(last_octave(stretch), octaves()) - stretch.decimation, 1);
}

std::vector<Index> Wavelets::shifts(std::size_t wavelet, const Stretch& stretch) const {
  if (!settings_.invariant) return {0};
  const bool is_long = !stretch.has_rest || stretch.decimation > 0;
  const bool is_complex = settings_.wavelets[wavelet]->dims() == 2;
  Index count = is_long && is_complex ? kFewerShifts : kShifts;
  // A hard threshold gains most from more shifts.
  if (settings_.method == Method::kThreshold) {
    count = is_long ? kShifts : Index{1} << depth(stretch);
  }
  if (settings_.fast || stretch.is_minor) count = kFastShifts;
  return spread_shifts(count, depth(stretch));
}

Rule Wavelets::rule(const LevelNoise& noise, Slab slab) const {
  if (settings_.method == Method::kThreshold) return threshold_rule(noise, threshold_);
  if (settings_.method == Method::kEmpiricalBayes) return normal_rule(noise, slab);
  // A model keeps the sparser odds, but a stretch's coefficients must update the learnt ones.
  if (is_local()) slab.epsilon = with_odds_times(slab.epsilon, 1 / tuning::kInvariantOdds);
  const bool is_coarse = settings_.fast || is_thrifty();
  return is_coarse ? coarse_laplace_rule(noise, slab) : laplace_rule(noise, slab);
}

void Wavelets::for_each_rule(std::size_t wavelet, const Stretch& stretch,
                             const Transform& transform,
                             const std::function<void(const Band&, Rule)>& visit,
                             double sigma) const {
  constexpr Index kLeastSpacing = 16;
  // Hints serve events too rare to be learnt from: under one coefficient in so many. In the finest
  // octaves they would mostly keep the tails of the noise.
  constexpr float kRarity = 100;
  constexpr int kFinestHinted = 3;
  const Wavelet& filters = *settings_.wavelets[wavelet];
  const std::vector<Band>& bands = transform.bands();
  Buffer<float> hints(bands.back().span.size(), 0), finer_hints;
  Index hints_begin = bands.back().span.begin;
  for (auto band = bands.rbegin(); band != bands.rend(); ++band) {
    const int octave = band->level + stretch.decimation;
    if (octave < stretch.first_octave) return;
    Rule own = rule({sigma * filters.root(band->level), filters.dims()},
                    slabs_[wavelet][std::min(octave, octaves()) - 1]);
    own.begin = band->owned.begin, own.end = band->owned.end;
    // A block's halo holds all that the knots in it read.
    if (is_local()) own.spacing = std::max(tuning::kHalo >> octave, kLeastSpacing);
    finer_hints.resize(2 * band->span.size());
    own.hints = &hints[band->span.begin - hints_begin], own.finer_hints = finer_hints.data();
    visit(*band, own);
    hints.swap(finer_hints);
    const float trust = octave > kFinestHinted ? std::exp(-kRarity * own.epsilon) : 0;
    if (is_local()) Eigen::ArrayXf::Map(hints.data(), size_of(hints)) *= trust;
    hints_begin = 2 * band->span.begin;
  }
}

double Wavelets::shrink(std::size_t wavelet, const Stretch& stretch, const Transform& transform,
                        double sigma, bool with_freedom) const {
  // The coarse rule's mean passes over more than its variance may. That costs nothing.
  constexpr float kNegligibleInMean = 0.03F;
  double freedom = 0;
  const auto shrink_band = [&](const Band& band, Rule own) {
    if (is_local()) own.odds_factor = static_cast<float>(tuning::kInvariantOdds);
    if (own.nodes == kFewNodes) own.negligible_odds = kNegligibleInMean;
    freedom += active_kernels().shrink(own, band.values, with_freedom) /
               static_cast<double>(band.values.rows);
  };
  for_each_rule(wavelet, stretch, transform, shrink_band, sigma);
  for (const Band& band : transform.bands()) {
    if (band.level + stretch.decimation < stretch.first_octave)
      std::fill_n(band.values.data, band.size(), 0.0F);
  }
  return freedom;
}

// Counts the coefficients of signal in each level, and compares them with the numbers expected.
bool Wavelets::is_foreign(const Stretch& stretch) const {
  // Excerpts give those numbers only to within a factor, and a few coefficients repay no learning.
  constexpr double kUsualShare = 0.2, kFewCoefficients = 150;
  double excess = -kFewCoefficients;
  std::size_t level = 0;
  for (const std::vector<float>& chances : inclusion(stretch, 0)) {
    const double found = Eigen::ArrayXf::Map(chances.data(), size_of(chances)).sum();
    const double expected = static_cast<double>(chances.size()) *
                            with_odds_times(slabs_[0][level++].epsilon, 1 / tuning::kInvariantOdds);
    excess += std::abs(found - expected) - kUsualShare * (found + expected);
  }
  return excess > 0;
}

// The inverse transform is applied to the estimated noise. That is small whatever the signal, so
// single precision serves, and the scaling coefficients drop out.
double Wavelets::residual_of(std::size_t wavelet, const Stretch& stretch,
                             const PaddedSamples& padded, Span<float> residual, double sigma,
                             bool with_freedom) const {
  const auto average_over = [&](const std::vector<Index>& some, Span<float> result) {
    Transform transform(*settings_.wavelets[wavelet], padded, depth(stretch), some);
    const double freedom = shrink(wavelet, stretch, transform, sigma, with_freedom);
    transform.invert(result);
    return freedom;
  };
  const std::vector<Index> all = shifts(wavelet, stretch);
  if (padded.length() <= kLongestWithAllShifts || all.size() == 1)
    return average_over(all, residual);
  const float share = 1 / static_cast<float>(all.size());
  Buffer<float> own(residual.size());
  std::fill(residual.begin(), residual.end(), 0.0F);
  double freedom = 0;
  for (const Index shift : all) {
    freedom += share * average_over({shift}, own);
    for (Index k = 0; k < residual.size(); ++k) residual[k] += share * own[k];
  }
  return freedom;
}

double Wavelets::apply(const Stretch& stretch, Span<float> residual, bool with_freedom,
                       Job job) const {
  const PaddedSamples padded(stretch.samples, stretch.periodic);
  std::vector<std::size_t> used;
  for (std::size_t i = 0; i < weights_.size(); ++i) {
    if (weights_[i] > 0) used.push_back(i);
  }
  std::vector<Buffer<float>> others(used.size());  // the first works in `residual` itself
  std::vector<double> freedoms(weights_.size());
  job.for_each(size_of(used), [&](Index u, Job& /*part*/) {
    if (u > 0) others[u].resize(residual.size());
    const Span<float> own = u > 0 ? Span<float>(others[u]) : residual;
    freedoms[used[u]] = residual_of(used[u], stretch, padded, own, 1, with_freedom);
  });
  auto sum = Eigen::ArrayXf::Map(residual.data(), residual.size());
  for (std::size_t u = 0; u < used.size(); ++u) {
    const auto weight = static_cast<float>(strength_ * weights_[used[u]]);
    if (u == 0 && weight != 1) sum *= weight;
    if (u > 0) sum += weight * Eigen::ArrayXf::Map(others[u].data(), residual.size());
  }
  return freedom(stretch, freedoms);
}

double Wavelets::freedom(const Stretch& stretch, const std::vector<double>& each) const {
  const auto length = static_cast<double>(stretch.samples.size());
  double sum = length - strength_ * (length - std::ldexp(length, -depth(stretch)));
  for (std::size_t i = 0; i < each.size(); ++i) sum += strength_ * weights_[i] * each[i];
  return sum;
}

void Wavelets::save(Archive archive) const {
  archive.put("weights", weights_);
  archive.put_number("strength", strength_);
  archive.put_number("threshold", threshold_);
  for (std::size_t i = 0; i < slabs_.size(); ++i) {
    std::vector<double> epsilons, scales;
    for (const Slab& slab : slabs_[i]) {
      epsilons.push_back(slab.epsilon);
      scales.insert(scales.end(), {slab.scale(0, 0), slab.scale(0, 1), slab.scale(1, 1)});
    }
    archive.folder(std::to_string(i)).put("epsilon", epsilons);
    archive.folder(std::to_string(i)).put("scale", scales);
  }
}

Wavelets Wavelets::load(const WaveletSettings& settings, const Archive& archive) {
  Wavelets member(settings);
  member.weights_ = archive.get("weights", size_of(settings.wavelets), 0, 1);
  double sum = 0;
  for (const double weight : member.weights_) sum += weight;
  archive.require(std::abs(sum - 1) < 1e-6, "weights", "does not sum to one");
  member.strength_ = archive.number("strength", 0, 1);
  member.threshold_ = archive.number("threshold", 0, 200);
  const Index octaves = size_of(archive.get("0/epsilon"));
  archive.require(octaves > 0 && octaves < 63, "0/epsilon", "has a wrong size");
  for (std::size_t i = 0; i < settings.wavelets.size(); ++i) {
    const Archive own = archive.folder(std::to_string(i));
    const std::vector<double>& epsilons = own.get("epsilon", octaves, 0, 1);
    const double* scale = own.get("scale", 3 * octaves, -1e100, 1e100).data();
    std::vector<Slab>& slabs = member.slabs_.emplace_back();
    for (Index j = 0; j < octaves; ++j, scale += 3) {
      own.require(scale[0] > 0 && (scale[2] > 0 || settings.wavelets[i]->dims() == 1), "scale",
                  "is not positive");
      slabs.push_back(
          {epsilons[j], (Matrix() << scale[0], scale[1], scale[1], scale[2]).finished()});
    }
  }
  return member;
}

}  // namespace cgsws
