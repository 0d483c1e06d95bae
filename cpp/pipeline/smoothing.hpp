// The smooth member's part in a model, and its fit to a window.
#pragma once

#include <memory>

#include "pipeline/settings.hpp"
#include "pipeline/signal.hpp"
#include "smooth/smooth.hpp"

namespace cgsws {

constexpr Index kFewestSamples = 8;

// On a shorter series the smooth member always runs, and the others have little to learn from.
constexpr Index kShort = 1024;

// The curve itself and its smoothness belong to one signal, and are found anew in each.
struct SmoothRole {
  double share = 0;  // of the estimate that was learnt from; with zero it takes no part
  // What was found there, for reports.
  double season_share = 0, period = 0;

  void save(Archive archive) const;
  static SmoothRole load(const Archive& archive);
};

struct Fit {
  smooth::Series sites;  // the normal errors that stand for the noise
  smooth::Smooth smooth;
  bool is_normal;          // whether the noise itself is nearly so
  bool is_robust = false;  // whether wild samples have lost weight
  bool suffices = false;   // whether it leaves the other members nothing to add
};

using SmoothFit = std::shared_ptr<const Fit>;

// Even times count from the signal's first sample.
smooth::Series series_of(const Observations& window);

// The same, with gaps where `outliers` has marks. It may be empty.
smooth::Series without_outliers(const Observations& window, const Mask& outliers);

// Within the effort's budget. `sigma` is zero if it is unknown.
smooth::Search search_for(const Settings& settings, Index length, double sigma);

// From a glance at a typical excerpt of a signal of this length. The share is one if the member may
// repay its time. Without that, a period says that a season is there to span gaps or to be shown.
SmoothRole expected_role(const Observations& excerpt, Index length, const NoiseModel& noise,
                         const Settings& settings);

// Whether it is fitted to this window, once the model is learnt. A block has a glance of its own.
bool repays_fit(const SmoothRole& role, const Observations& window, bool is_block,
                const NoiseModel& noise, const Settings& settings);

// The shortest period in the middle of a decimated copy, in samples, or zero. No excerpt could hold
// so slow a season.
double slow_period(Span<const double> cells, const Settings& settings);

// The noise's level once a season that was found is taken out, or zero without one. What the fit
// leaves may hold signal, so the network must agree.
double level_beside_season(Observations window, const Fit& fit);

// `course` is the noise's, or empty. None where the window has too few samples.
SmoothFit fit_smooth(const Observations& window, Span<const float> course, const NoiseModel& noise,
                     const SmoothRole& role, const Settings& settings, bool is_block,
                     const Fit* earlier = nullptr);

}  // namespace cgsws
