#include "noise/spectrogram.hpp"

#include <cmath>

#include "kernels/fourier.hpp"
#include "noise/statistics.hpp"

namespace cgsws::noise {
namespace {

// What is costly to set up for one length of frame.
struct Plan {
  FftPlan<double> fft;
  Buffer<double> window;
  Buffer<double> scale;  // one over each bin's response to white noise

  explicit Plan(Index frame) : fft(frame), window(frame) {
    const auto size = static_cast<double>(frame);
    for (Index k = 0; k < frame; ++k)
      window[k] = square(std::sin(kPi * (static_cast<double>(k) + 0.5) / size));
    // The window spreads a bin over itself and its neighbours, with powers of 1/4 and 1/16.
    const auto gain = [&](Index bin) {
      return square(square(2 * std::sin(kPi * static_cast<double>(bin) / size)));
    };
    for (Index bin = 0; bin < frame / 2; ++bin)
      scale.push_back(16 / (size * (gain(bin - 1) + 4 * gain(bin) + gain(bin + 1))));
  }
};

// A fixed stride could meet only the quiet phase of a noise that comes and goes. The turns count
// from the middle, so that the direction of time does not matter.
std::vector<Index> frame_starts(Span<const double> values, Index frame, Index most) {
  std::vector<Index> starts;
  for (const Range stretch : observed_runs(values)) {
    const Index slack = stretch.size() - frame;
    if (slack < 0) continue;
    const Index hops = (slack + frame / 4) / (frame / 2);
    for (Index k = 0; k <= hops; ++k)
      starts.push_back(stretch.begin + (hops > 0 ? slack * k / hops : slack / 2));
  }
  const Index count = size_of(starts);
  if (count <= most) return starts;
  for (Index k = 0; k < most; ++k) {
    const double turns = (1 + kGoldenTurn * static_cast<double>(2 * k + 1 - most)) / 2;
    const auto place = static_cast<Index>((turns - std::floor(turns)) * static_cast<double>(count));
    starts[k] = starts[(k * count + place) / most];
  }
  starts.resize(most);
  return starts;
}

}  // namespace

Spectrogram::Spectrogram(Span<const double> values, Index frame, Index most_frames)
    : bins_(frame / 2) {
  const std::vector<Index> starts = frame_starts(values, frame, most_frames);
  frames_ = size_of(starts);
  if (frames_ == 0) return;
  const auto plan = plan_for<Plan>(frame);
  power_.resize(frames_ * bins_);
  fourier_kernels().spectrogram(
      {plan->fft.tables(), plan->window.data(), values.data(), starts.data(), frames_},
      plan->scale.data(), power_.data());
}

Index power_of_two_within(Index size) {
  Index power = 1;
  while (2 * power <= size) power *= 2;
  return power;
}

}  // namespace cgsws::noise
