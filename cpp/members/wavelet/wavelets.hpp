// The first member: Bayesian shrinkage of one or several wavelets' coefficients. Like every member,
// it sees samples under white noise of variance one.
#pragma once

#include "base/archive.hpp"
#include "base/job.hpp"
#include "base/note.hpp"
#include "members/wavelet/points.hpp"
#include "members/wavelet/rule.hpp"
#include "members/wavelet/settings.hpp"
#include "members/wavelet/transform.hpp"

namespace cgsws {

// Samples, and the octaves that they are to serve for. Those count from the signal's finest.
struct Stretch {
  Span<const double> samples;
  bool periodic = false;
  int decimation = 0;  // the log2 of the signal's samples to one of these
  int first_octave = 1;
  int last_octave = 0;    // zero for as many as suit its length
  bool has_rest = true;   // false where another stretch serves for all that is coarser
  double weight = 1;      // in learning: how many like stretches it stands for
  bool is_minor = false;  // other members do most of its work, so few shifts serve
};

inline double with_odds_times(double epsilon, double factor) {
  return epsilon / (epsilon + (1 - epsilon) / factor);
}

struct WaveletFit;

class Wavelets {
 public:
  // `length` is that of the longest signal that the stretches come from. Unless `sigma_fixed`, the
  // noise's level is learnt too.
  static WaveletFit learn(const WaveletSettings& settings, const std::vector<Stretch>& stretches,
                          Index length, bool sigma_fixed, std::uint64_t key, Job& job);

  // Writes the samples less their estimate. Returns its degrees of freedom, if asked.
  double apply(const Stretch& stretch, Span<float> residual, bool with_freedom = false,
               Job job = Job()) const;

  // Writes the estimate's variance.
  void variance(const Stretch& stretch, Span<float> variance) const;

  // Passes on `count` draws of the curve less its estimate. They have that variance.
  void draw(const Stretch& stretch, Index count, std::uint64_t key, Job& job,
            const std::function<void(Index, Span<const float>)>& take) const;

  // For each level of one wavelet, finest first: the chance that each coefficient holds signal.
  [[nodiscard]] std::vector<std::vector<float>> inclusion(const Stretch& stretch,
                                                          std::size_t wavelet) const;

  // Whether it holds far more signal than was learnt from, or far less, or in other octaves.
  [[nodiscard]] bool is_foreign(const Stretch& stretch) const;

  // How many were learnt. Coarser ones pass unshrunk.
  [[nodiscard]] int octaves() const { return static_cast<int>(slabs_[0].size()); }

  [[nodiscard]] bool is_invariant() const { return settings_.invariant; }

  void save(Archive archive) const;
  static Wavelets load(const WaveletSettings& settings, const Archive& archive);

 private:
  explicit Wavelets(WaveletSettings settings) : settings_(std::move(settings)) {}

  // In an average of several wavelets, a finer quadrature and more points in
  // a level's summary cost much time and gain nothing.
  [[nodiscard]] bool is_thrifty() const { return settings_.wavelets.size() > 1; }
  // The published methods keep one prior for each level.
  [[nodiscard]] bool is_local() const {
    return settings_.method == Method::kGibbs && is_invariant();
  }
  [[nodiscard]] int last_octave(const Stretch& stretch) const;
  [[nodiscard]] int depth(const Stretch& stretch) const;
  [[nodiscard]] std::vector<Index> shifts(std::size_t wavelet, const Stretch& stretch) const;
  [[nodiscard]] Rule rule(const LevelNoise& noise, Slab slab) const;

  // Visits the bands that the stretch serves for, coarsest first, since a kernel that is given the
  // rule leaves hints for the next. Rules have the learnt odds; a mean takes sparser ones.
  void for_each_rule(std::size_t wavelet, const Stretch& stretch, const Transform& transform,
                     const std::function<void(const Band&, Rule)>& visit, double sigma = 1) const;

  // Turns the details into their estimated noise. Returns the estimate's degrees of freedom, if
  // asked.
  double shrink(std::size_t wavelet, const Stretch& stretch, const Transform& transform,
                double sigma = 1, bool with_freedom = false) const;

  // Of the whole estimate, from what `shrink` returns for each wavelet.
  [[nodiscard]] double freedom(const Stretch& stretch, const std::vector<double>& each) const;

  // Writes one wavelet's estimate of the noise, and returns as `shrink` does.
  double residual_of(std::size_t wavelet, const Stretch& stretch, const PaddedSamples& padded,
                     Span<float> residual, double sigma = 1, bool with_freedom = false) const;

  WaveletSettings settings_;
  std::vector<std::vector<Slab>> slabs_;  // by wavelet and level, for whitened coefficients
  std::vector<double> weights_;
  double strength_ = 1, threshold_ = 0;

  friend class Learner;
};

// What learning finds, beside the member itself.
struct WaveletFit {
  Wavelets wavelets;
  double sigma = 1;  // of the noise in the stretches: the member takes samples divided by this
  // Of a lone stretch, so divided, if learning came by it. A chain that samples the coefficients
  // does.
  std::vector<float> residual;
  double freedom = 0;  // of that estimate
  Archive chains;      // "<wavelet>/sigma", "epsilon" and "scale", draw after draw
  Notes notes;
};

}  // namespace cgsws
