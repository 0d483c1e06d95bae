// Applies a model to windows of a stream, each of which knows nothing beyond itself.
#pragma once

#include "pipeline/model.hpp"

namespace cgsws {

struct Hop {
  Range window;    // hum is fitted on all of it,
  Index modelled;  // and the model applied from here on
  Range wanted;    // the samples within it whose estimates are kept
};

// Where they are written. The last two may be absent.
struct HopOutputs {
  Column mean, sd, noise_sd;
};

// They are NaN if the window holds no sample at all, but for `noise_sd`, which is then left alone.
void estimate_hop(const Model& model, const Settings& settings, const Signal& signal,
                  const Hop& hop, const HopOutputs& outputs);

// With no delay, a hop's wanted samples lie within one run of so many, counted from `modelled`.
constexpr Index kCausalHop = 32;

// The same, but no estimate reads past its own sample, and `noise_sd` is not served.
void estimate_causally(const Model& model, const Settings& settings, const Signal& signal,
                       const Hop& hop, const HopOutputs& outputs);

}  // namespace cgsws
