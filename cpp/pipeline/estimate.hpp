// The way of one window: the smooth member, the members on the grid, and their blend.
#pragma once

#include "pipeline/adapter.hpp"

namespace cgsws {

// Where a window lies, and what it gets from the rest of its signal.
struct Context {
  const Layout& layout;
  std::vector<Anchor> anchors{};
  Surroundings surroundings{};
  bool has_level = false;  // whether the caller has given this signal's noise
  SmoothFit fit{};         // to this very window, if it is at hand
  bool is_hop = false;     // of a stream, which cannot afford to fit the smooth member each time
};

// A window under its noise: what each sample is worth.
struct Weighed {
  Observations window;   // in which outliers, and readings that were logged again, are gaps
  Buffer<float> course;  // the level of the noise over the model's; empty for ones
  Recolouring recolouring{};
  Mask outliers{};  // empty unless they were looked for
  Index hold = 1;   // samples to a reading
};

Weighed weigh_samples(Observations window, const NoiseModel& noise, const Settings& settings,
                      bool has_level);

// A window as the members on the grid take it, and the way back.
struct Gridded {
  Adapter adapter;
  Completed completed;
};

// The smooth member, where it carries uneven samples or will join the blend of a whole signal.
SmoothFit guide_of(const Model& model, const Settings& settings, const Weighed& weighed,
                   const Context& context);

// `guide` may be null.
Gridded to_grid(const Model& model, const Settings& settings, const Weighed& weighed,
                const Fit* guide, const Context& context);

// The curve, or the derivative that the settings ask for.
Curves estimate(const Model& model, const Settings& settings, Observations window,
                const Context& context, bool with_spread);

}  // namespace cgsws
