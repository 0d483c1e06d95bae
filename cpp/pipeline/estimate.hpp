// The way of one window: the smooth member, the members on the grid, and their blend.
#pragma once

#include "pipeline/adapter.hpp"

namespace cgsws {

// A window under its noise: what each sample is worth.
struct Weighed {
  Observations window;     // in which outliers, and readings that were logged again, are gaps
  Buffer<float> course{};  // the level of the noise over the model's; empty for ones
  Recolouring recolouring{};
  Mask outliers{};  // empty unless they were looked for
  Index hold = 1;   // samples to a reading
};

// Adds the course, unless it `has_level`, and the outliers, unless it has their marks.
Weighed weigh_samples(Weighed weighed, const NoiseModel& noise, const Settings& settings,
                      bool has_level);

// Where a window lies, and what it gets from the rest of its signal.
struct Context {
  const Layout& layout;
  std::vector<Anchor> anchors{};
  Surroundings surroundings{};
  bool affords_fit = true;       // of the smooth member; a stream's hop and the coarse pass do not
  const Fit* earlier = nullptr;  // of the same window, before its level was raised
};

// A window as the members on the grid take it, and the way back.
struct Prepared {
  Weighed weighed;
  SmoothFit fit;  // where it carries uneven samples, spans gaps or will join the blend
  Adapter adapter;
  Completed completed;
};

Prepared prepare(const Model& model, const Settings& settings, Weighed weighed,
                 const Context& context);

// The curve, or the derivative that the settings ask for.
Curves estimate(const Model& model, const Settings& settings, Prepared prepared,
                const Context& context, bool with_spread);

}  // namespace cgsws
