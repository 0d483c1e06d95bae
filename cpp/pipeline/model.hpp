// The two steps: `learn` gives a Model, and `apply` uses it on a window.
#pragma once

#include <optional>

#include "members/blend/blend.hpp"
#include "members/wavelet/wavelets.hpp"
#include "pipeline/completion/completion.hpp"
#include "pipeline/smoothing.hpp"

namespace cgsws {

// What was learnt, and nothing about one signal: no ends, no gaps. It serves any length.
struct Model {
  NoiseModel noise;
  std::optional<Wavelets> wavelets;  // none where there is no noise
  Blend blend;
  SmoothRole smooth{};

  // How much further than the wavelets it reaches, in samples.
  [[nodiscard]] Index reach() const;

  void save(const Archive& archive) const;
  static Model load(const Settings& settings, const Archive& archive);
};

// What a signal's windows are worked for: all its octaves, or the fine ones of a long signal.
Stretch window_stretch(Span<const double> samples, const Layout& layout);

// What its decimated copy is worked for.
Stretch coarse_stretch(Span<const double> cells, const Layout& layout);

// The variance of the wavelets' estimate of that.
std::vector<float> coarse_variance(const Wavelets& wavelets, const Stretch& whole);

// Adds the members to a model that has its noise. The stretches are whitened by that noise, whose
// level may be corrected by the factor that the fit gives.
WaveletFit learn(Model& model, const Settings& settings, const std::vector<Stretch>& stretches,
                 Index length, bool sigma_fixed, std::uint64_t key, Job& job);

// What a window gets from the rest of its signal. Any of it may be empty.
struct Surroundings {
  Span<const float> coarse_residual, coarse_variance;  // of the decimated copy
  Span<const float> known_residual;    // the wavelets' own for a short signal, as learning found it
  double known_freedom = 0;            // of that estimate
  Job job = Job();                     // with the threads that it may use
  const Settings* settings = nullptr;  // with which a foreign block learns anew
};

// For each sample of a window. All but the first are empty unless the spread was asked for.
struct Curves {
  Buffer<double> mean, sd, noise_sd;
  Buffer<double> whitened;  // the samples under unit white noise
  Buffer<float> drawn_sd;   // the standard deviation of the wavelets' draws from those
  Mask outliers{};          // empty unless they were looked for
  double freedom = 0;       // of the mean, if it was asked for
  double smooth_share = 0;
};

// What is wanted beside the mean.
struct Extras {
  bool spread = false, freedom = false;
  double season_share = 0;  // of a steady one; the other members learn that with much of its noise
};

// Whitens, runs the members, blends them and restores. `range` is the window's place in its signal.
Curves apply(const Model& model, const Completed& window, Range range, const Layout& layout,
             const Surroundings& surroundings, Extras extras);

}  // namespace cgsws
