#include "pipeline/trailing.hpp"

#include "members/causal.hpp"
#include "pipeline/estimate.hpp"
#include "pipeline/evaluate.hpp"

namespace cgsws {
namespace {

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
  constexpr double kFaintSeason = 0.1;
  const NoiseModel& noise = model.noise;
  return settings.smooths && noise.has_noise() && noise.is_steady() && !noise.is_coloured() &&
         !noise.is_rounded() && !noise.is_held() && model.smooth.season_share < kFaintSeason &&
         settings.noise.hum == 0 && !settings.outliers && settings.side == 0 &&
         settings.timescale == 0 && settings.derivative == 0;
}

// Filters the wanted samples up to the window's first gap or error bar. Returns where it stopped.
Index filter(const Model& model, const Settings& settings, const Signal& signal, const Hop& hop,
             const Column& mean) {
  const Observations window = signal.read({hop.modelled, hop.wanted.end});
  const Index first = hop.wanted.begin - hop.modelled, start = first / kCausalHop * kCausalHop;
  Index end = 0;
  while (end < window.range.size() && !std::isnan(window.values[end]) &&
         (window.weights.empty() || window.weights[end] == 1)) {
    ++end;
  }
  if (end <= first) return hop.wanted.begin;
  const Span<const double> values(window.values.data(), end), past = values.slice({0, start + 1});
  Buffer<double> scaled(end);
  const Buffer<float> course = model.noise.course({past}, settings.noise);
  const double sd = model.noise.sigma() * (course.empty() ? 1 : course.back());
  noise::normalise(values, values[0], sd, scaled);
  Buffer<double> curve = causal_residual(scaled, start);
  for (Index k = start; k < end; ++k) curve[k - start] = values[k] - sd * curve[k - start];
  mean.write({hop.wanted.begin, hop.modelled + end}, &curve[first - start]);
  return hop.modelled + end;
}

}  // namespace

void estimate_hop(const Model& model, const Settings& settings, const Signal& signal,
                  const Hop& hop, const Column& mean) {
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
  const auto is_gap = [](double value) { return std::isnan(value); };
  if (std::all_of(window.values.begin(), window.values.end(), is_gap)) {
    return mean.write(hop.wanted, &window.values[first]);
  }
  Layout layout(range.size(), settings);
  layout.blocks = {{0, layout.length}};
  layout.periodic = false;  // the newest samples have nothing to do with the oldest
  const bool has_bars = !window.weights.empty();
  const Curves curves =
      estimate(model, settings, window, {layout, {}, {}, has_bars, nullptr, true}, false);
  if (settings.timescale == 0) return mean.write(hop.wanted, &curves.mean[first]);
  const Components trend(without_outliers(window, curves.outliers), model, settings);
  mean.write(hop.wanted,
             trend.evaluate(trend.times().segment(first, hop.wanted.size())).first.data());
}

// The other members would need all their work anew for each sample, and gain nothing by it where
// the filter serves.
void estimate_causally(const Model& model, const Settings& settings, const Signal& signal,
                       const Hop& hop, const Column& mean) {
  check(hop);
  Index k =
      suits_filter(model, settings) ? filter(model, settings, signal, hop, mean) : hop.wanted.begin;
  for (; k < hop.wanted.end; ++k) {
    estimate_hop(model, settings, signal, {{hop.window.begin, k + 1}, hop.modelled, {k, k + 1}},
                 mean);
  }
}

}  // namespace cgsws
