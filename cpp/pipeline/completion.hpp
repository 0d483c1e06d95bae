// Turns a window with gaps, error bars or outliers into a complete one with an even noise.
//
// All three are one problem: a precision w per sample, which is zero for a gap or an outlier. With
// an estimate f, the values f + w (y - f) can be denoised like any others, and give a better f.
#pragma once

#include "pipeline/scan.hpp"

namespace cgsws {

struct Completed {
  Buffer<double> values;
  Buffer<float> level;      // of their noise, over that of the noise model; empty for ones
  Mask outliers;            // empty unless they were looked for
  std::vector<Range> gaps;  // the samples that were filled in
};

// Draws straight lines across the gaps. `anchors` carry them past the window's ends.
Buffer<double> bridge(const Window& window, const std::vector<Anchor>& anchors);

// `sigma` is that of white noise as rough as the signal's. With zero, gaps are only bridged.
Completed complete(Window window, const std::vector<Anchor>& anchors, double sigma,
                   const Settings& settings, std::uint64_t key);

// Takes samples under unit white noise, and writes them less a quick estimate that learns from
// them.
void pilot_residual(Span<const double> samples, Span<float> residual, const Settings& settings,
                    std::uint64_t key);

}  // namespace cgsws
