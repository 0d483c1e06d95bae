// Learns how smooth the curve is, by the evidence: on the whole, and then from place to place.
#pragma once

#include "smooth/prior.hpp"

namespace cgsws::smooth {

// In ticks. A narrower curve would pass through every node, and leave nothing to judge the noise
// by.
inline double log_narrowest(const Nodes& nodes) { return std::log(nodes.finest / 2); }

// The logarithm of a good bandwidth for the second order, from all that the nodes could show.
double scan_bandwidths(Filter& filter, bool has_jumps);

// A prior of each order with the one rate that suits it, after so many steps from this bandwidth.
// Orders below `lowest_order` are raised to it.
Priors fit_bandwidths(Filter& filter, double log_bandwidth, bool has_jumps, int steps,
                      int lowest_order);

// The best of so many steps in which each cell's rate follows the data round it. The filter holds
// the scores of `priors`.
Priors adapt_bandwidths(Filter& filter, Priors priors, int steps);

}  // namespace cgsws::smooth
