// Proposes a season's period, from the periodogram of what the curve fails to predict.
#pragma once

#include "smooth/periodogram.hpp"

namespace cgsws::smooth {

// How many harmonics a series of this span can tell apart. Those above the Nyquist frequency come
// back as aliases, which fall on lower ones only where the period is nearly a simple fraction.
Index harmonics_within(double period, double span);

// The logarithm of the odds against a season. One that was searched for also pays for its period.
inline double cost_of_season(bool is_exact, double samples) {
  return 4 + (is_exact ? 0 : 0.5 + std::log(samples));
}

struct Proposal {
  double period = 0;                 // zero for none
  Index harmonics = kMostHarmonics;  // that stand out
  bool is_exact = true;              // or else it is the periodogram's, and is to be refined
  double share = 0;                  // of the innovations' power that its harmonics hold
  double part = 0;  // a fraction of the period with a season of its own, as a day in a week
};

// The innovations are white unless there is a season, and zero in gaps. Times are in steps.
// `likely` periods need less evidence, and fewer cycles. `known` ones are fitted already.
// Shares are true ones only if the spectrum's floor is left as it is.
Proposal propose_period(const Values& times, const Values& innovations, const Values& likely = {},
                        const Values& known = {}, bool evens_floor = true);

}  // namespace cgsws::smooth
