// The short-time Fourier kernels. Compiled once per instruction set, with CGSWS_ISA naming it.
#include "kernels/fourier.hpp"

#include "kernels/fft.hpp"
#include "kernels/math.hpp"

namespace cgsws::CGSWS_ISA {
namespace {

// The spectra of as many frames as there are lanes. Those are doubled, as real_fft leaves them.
class Spectra {
 public:
  explicit Spectra(const LevelledFrames& frames)
      : frames_(frames), half_(frames.fft.length / 2), pairs_(half_), bins_(half_ + 1) {}

  // Measuring from the middle sample keeps the line exact under a large offset.
  void analyse(Index first) {
    const Index* starts = frames_.starts + first;
    const Index count = frames_.count - first;
    const float *window = frames_.window, *ramp = frames_.ramp;
    auto* samples = reinterpret_cast<Floats*>(pairs_.data());
    Floats middle{}, heights[2] = {}, slopes[2] = {};
    for (int lane = 0; lane < kLanes; ++lane) {
      middle[lane] = frames_.signal[starts[smaller<Index>(lane, count - 1)] + half_];
    }
    read_windows(frames_.signal, starts, count, 2 * half_, [&](Index i, Floats values) {
      const Floats tapered = samples[i] = (values - middle) * window[i];
      heights[i & 1] += tapered * window[i];
      slopes[i & 1] += tapered * ramp[i];
    });
    const Floats height = heights[0] + heights[1], slope = slopes[0] + slopes[1];
    const auto levelled = [&](Index i) {
      return samples[i] - height * window[i] - slope * ramp[i];
    };
    real_fft(frames_.fft, levelled, bins_.data());
  }

  // Calls visit(bin, its own power, that with its neighbours' part), which may change the bin.
  template <class Visit>
  CGSWS_INLINE void for_each_power(Visit visit) const {
    Floats below{}, own = 0.25F * bins_[0].power();
    for (Index bin = 0; bin <= half_; ++bin) {
      const Floats above = bin < half_ ? 0.25F * bins_[bin + 1].power() : Floats{};
      visit(bin, own, bin == 0 ? own : own + kNeighbourWeight / 2 * (below + above));
      below = own;
      own = above;
    }
  }

  CGSWS_INLINE void scale(Index bin, Floats factor) const {
    bins_[bin].re *= factor;
    bins_[bin].im *= factor;
  }

  void synthesise(Index first, float* sum) const {
    inverse_real_fft(frames_.fft, bins_.data(), pairs_.data());
    const auto* samples = reinterpret_cast<const Floats*>(pairs_.data());
    const float* window = frames_.window;
    add_to_windows(sum, frames_.starts + first, frames_.count - first, 2 * half_,
                   [&](Index i) { return samples[i] * ((i & 1) == 0 ? 0.5F : -0.5F) * window[i]; });
  }

 private:
  const LevelledFrames& frames_;
  Index half_;
  Scratch<Complex<float>> pairs_, bins_;
};

// Each component's posterior odds. Returns one over their sum. Likelihoods are taken relative to
// the widest slab's, so that it cannot underflow.
CGSWS_INLINE Floats posterior(Floats power, const float* priors, Floats (&odds)[kComponents]) {
  constexpr int kLast = kComponents - 1;
  constexpr float kNegligible = -100;
  Floats sum = odds[kLast] = splat(priors[kLast]);
  for (int j = 0; j < kLast; ++j) {
    const float rate = (1 / kComponentPowers[kLast] - 1 / kComponentPowers[j]) / kLn2;
    sum += odds[j] = priors[j] * rough_exp2(larger(power * rate, splat(kNegligible)));
  }
  return 1.0F / sum;
}

void measure(const LevelledFrames& frames, Index stride, float* powers) {
  [[maybe_unused]] const FlushSubnormals flush;
  Spectra spectra(frames);
  for (Index first = 0; first < frames.count; first += kLanes) {
    spectra.analyse(first);
    spectra.for_each_power(
        [&](Index bin, Floats, Floats power) { store(powers + bin * stride + first, power); });
  }
}

void count(const float* powers, Index bins, Index frames, Index stride, const float* priors,
           float* counts) {
  [[maybe_unused]] const FlushSubnormals flush;
  const Floats lanes = lane_numbers();
  for (Index bin = 0; bin < bins; ++bin) {
    Floats sums[kComponents] = {};
    for (Index first = 0; first < frames; first += kLanes) {
      Floats odds[kComponents];
      const auto power = load<Floats>(powers + bin * stride + first);
      Floats scale = posterior(power, priors + bin * kComponents, odds);
      scale = lanes < static_cast<float>(frames - first) ? scale : Floats{};
      for (int j = 0; j < kComponents; ++j) sums[j] += odds[j] * scale;
    }
    for (int j = 0; j < kComponents; ++j) counts[bin * kComponents + j] = lane_sum(sums[j]);
  }
}

// Turns the spectra into those of their noise. Returns the sum of the cells' variances, if asked.
template <bool WithVariance>
Floats keep_noise(const Spectra& spectra, const float* priors) {
  Floats variance{};
  spectra.for_each_power([&](Index bin, Floats own, Floats power) __attribute__((always_inline)) {
    Floats odds[kComponents], mean{}, square{};
    const Floats scale = posterior(power, priors + bin * kComponents, odds);
    for (int j = 0; j < kComponents - 1; ++j) {  // the widest slab keeps all, however strong
      const float share = 1 / kComponentPowers[j];
      mean += odds[j] * share;
      square += odds[j] * (share * share);
    }
    mean *= scale;
    spectra.scale(bin, mean);
    if (WithVariance && bin > 0) variance += 1.0F - mean + (square * scale - mean * mean) * own;
  });
  return variance;
}

void shrink(const LevelledFrames& frames, const float* priors, float* residual, float* variance) {
  [[maybe_unused]] const FlushSubnormals flush;
  Spectra spectra(frames);
  for (Index first = 0; first < frames.count; first += kLanes) {
    spectra.analyse(first);
    const Floats total =
        (variance != nullptr ? keep_noise<true> : keep_noise<false>)(spectra, priors);
    spectra.synthesise(first, residual);
    for (Index k = first; variance != nullptr && k < smaller(first + kLanes, frames.count); ++k) {
      const float weight = 2 * total[k - first];
      float* own = variance + frames.starts[k];
      for (Index i = 0; i < frames.fft.length; ++i) {
        own[i] += weight * frames.window[i] * frames.window[i];
      }
    }
  }
}

void spectrogram(const Frames<double>& frames, const double* scales, double* powers) {
  constexpr int kWidth = kLanesOf<double>;
  const Index length = frames.fft.length;
  const Scratch<Doubles> x(length);
  const Scratch<Complex<double>> bins(length / 2 + 1);
  for (Index first = 0; first < frames.count; first += kWidth) {
    const Index count = frames.count - first;
    read_windows(frames.signal, frames.starts + first, count, length,
                 [&](Index i, Doubles values) { x[i] = values; });
    const auto bend = [&](Index i) {
      if (i == 0 || i == length - 1) return Doubles{};
      return frames.window[i] * (x[i - 1] - 2 * x[i] + x[i + 1]);
    };
    real_fft(frames.fft, bend, bins.data());
    for (Index bin = 0; bin < length / 2; ++bin) {
      const Doubles power = bins[bin].power() * (0.25 * scales[bin]);
      double* row = powers + bin * frames.count + first;
      if (count >= kWidth) store(row, power);
      for (Index lane = 0; count < kWidth && lane < count; ++lane) row[lane] = power[lane];
    }
  }
}

}  // namespace

extern const FourierKernels kFourierKernels = {measure, count, shrink, spectrogram};

}  // namespace cgsws::CGSWS_ISA
