#include "pipeline/trailing.hpp"

#include "members/causal.hpp"
#include "noise/statistics.hpp"
#include "pipeline/completion/bridging.hpp"
#include "pipeline/estimate.hpp"
#include "pipeline/evaluate.hpp"

namespace cgsws {
namespace {

constexpr double kFaintSeason = 0.1;  // its share of the estimate

template <class T>
void keep_last(Buffer<T>& values, Index count) {
  if (size_of(values) > count) values.erase(values.begin(), values.end() - count);
}

void check(const Hop& hop) {
  const Range range = Range{hop.modelled, hop.window.end}.within(hop.window);
  if (hop.wanted.size() <= 0 || hop.wanted.within(range).size() != hop.wanted.size()) {
    throw std::invalid_argument("the wanted samples must lie in their window");
  }
}

// The filter knows only white noise of one level, and gives only the curve itself. A named
// wavelet or method asks for wavelets.
bool suits_filter(const Model& model, const Settings& settings) {
  const NoiseModel& noise = model.noise;
  return settings.smooths && noise.has_noise() && noise.is_plain() &&
         model.smooth.season_share < kFaintSeason && settings.noise.hum == 0 &&
         !settings.outliers && settings.side == 0 && settings.timescale == 0 &&
         settings.derivative == 0;
}

// It costs several times as much as the other members, so it serves only where they fail. A season
// must turn often in the window.
bool needs_smooth(const Model& model, Index window) {
  constexpr double kFewestCycles = 8;
  return model.noise.is_rounded() || model.noise.is_held() ||
         (model.smooth.season_share > kFaintSeason &&
          kFewestCycles * model.smooth.period <= static_cast<double>(window));
}

// Filters the wanted samples up to the window's first error bar, and returns where it stopped. The
// line across a gap reads the sample after it, so what it gives within a gap must not be kept.
Index filter(const Model& model, const Settings& settings, const Signal& signal, const Hop& hop,
             const HopOutputs& outputs) {
  const Observations window = signal.read({hop.modelled, hop.wanted.end});
  const Index first = hop.wanted.begin - hop.modelled, start = first / kCausalHop * kCausalHop;
  const Observations past = signal.read({hop.modelled, hop.modelled + start + 1});
  Index end = 0;
  while (end < window.range.size() && (window.weights.empty() || window.weights[end] == 1)) ++end;
  if (end <= first || past.observed() == 0) return hop.wanted.begin;
  const Buffer<float> course = model.noise.course({past.values}, settings.noise).first;
  const double sd = model.noise.sigma() * (course.empty() ? 1 : course.back());
  const Buffer<double> values = bridge(window, gaps_of(window), {});
  Buffer<double> scaled(end);
  noise::normalise({values.data(), end}, values[0], sd, scaled);
  const std::vector<CausalNoise> noises = causal_noise(scaled, start);
  for (Index k = first; k < end; ++k) {
    const Range place = Range{k, k + 1}.shifted(hop.modelled);
    const double mean = values[k] - sd * noises[k - start].mean;
    const double spread = sd * std::sqrt(noises[k - start].variance);
    outputs.mean.write(place, &mean);
    if (outputs.sd) outputs.sd.write(place, &spread);
  }
  return hop.modelled + end;
}

}  // namespace

void estimate_hop(const Model& model, const Settings& settings, const Signal& signal,
                  const Hop& hop, const HopOutputs& outputs) {
  const Range range = Range{hop.modelled, hop.window.end}.within(hop.window);
  check(hop);
  Observations window = signal.read(hop.window);
  remove_hum(window, settings);
  keep_last(window.values, range.size());
  keep_last(window.weights, range.size());
  window.range = range;
  drop_one_side(window, settings);
  const auto is_one = [](float weight) { return weight == 1; };
  if (std::all_of(window.weights.begin(), window.weights.end(), is_one)) window.weights.clear();
  const Index first = hop.wanted.begin - range.begin;
  const auto write = [&](const double* mean, const double* sd) {
    outputs.mean.write(hop.wanted, mean);
    if (outputs.sd) outputs.sd.write(hop.wanted, sd);
  };
  if (window.observed() == 0) return write(&window.values[first], &window.values[first]);
  Layout layout(range.size(), settings);
  layout.blocks = {{0, layout.length}};
  layout.periodic = false;  // the newest samples have nothing to do with the oldest
  const bool has_bars = !window.weights.empty();
  const Context context{layout, {}, {}, needs_smooth(model, range.size())};
  Prepared prepared =
      prepare(model, settings, weigh_samples({window}, model.noise, settings, has_bars), context);
  const Curves curves =
      estimate(model, settings, std::move(prepared), context, outputs.sd || outputs.noise_sd);
  if (outputs.noise_sd) outputs.noise_sd.write(hop.wanted, &curves.noise_sd[first]);
  if (settings.timescale == 0)
    return write(&curves.mean[first], outputs.sd ? &curves.sd[first] : nullptr);
  smooth::Values::Map(window.values.data(), range.size()) =
      without_seasons(window, model, settings);
  const Components trend(without_outliers(window, curves.outliers), model, settings);
  const auto [mean, sd] = trend.evaluate(trend.times().segment(first, hop.wanted.size()));
  write(mean.data(), sd.data());
}

// The other members would need all their work anew for each sample, and gain nothing by it where
// the filter serves.
void estimate_causally(const Model& model, const Settings& settings, const Signal& signal,
                       const Hop& hop, const HopOutputs& outputs) {
  check(hop);
  const Index filtered = suits_filter(model, settings)
                             ? filter(model, settings, signal, hop, outputs)
                             : hop.wanted.begin;
  for (Index k = hop.wanted.begin; k < hop.wanted.end; ++k) {
    if (k < filtered && signal.read({k, k + 1}).observed() == 1) continue;
    estimate_hop(model, settings, signal, {{hop.window.begin, k + 1}, hop.modelled, {k, k + 1}},
                 outputs);
  }
}

}  // namespace cgsws
