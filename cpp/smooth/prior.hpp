// A prior for the curve, and the filter that weighs four of them at once.
#pragma once

#include <array>

#include "base/variates.hpp"
#include "smooth/nodes.hpp"

namespace cgsws::smooth {

using Lanes = Eigen::Array<double, kModels, 1>;
using CellLanes = Eigen::Array<double, kModels, Eigen::Dynamic>;

// An integrated Wiener process, whose rate may differ from cell to cell of the nodes.
struct Prior {
  int order = 2;
  double log_rate = 0;  // in the first cell
  bool has_jumps = false;
  double cost = 0;  // less the log probability of this choice of prior
  Values course{};  // the log rate in each cell, where they differ
  // Once it is weighed:
  double evidence = -HUGE_VAL;  // less the cost
  double noise_variance = 1, squares = 0, log_determinant = 0;
  // Once it is scored: the evidence, tempered by how well it predicts a sample from the others.
  double merit = -HUGE_VAL;
};

using Priors = std::array<Prior, kModels>;

// What is known of the noise's variance, in the nodes' unit.
struct NoiseLevel {
  bool is_known = false;  // to be one
  double squares = 0;     // further ones, of whatever was fitted beside the curve
};

class Filter {
 public:
  Filter(const Nodes& nodes, NoiseLevel level) : nodes_(nodes), level_(level) {}

  // The rate at which the process of this order smooths over about pi times `bandwidth` ticks.
  [[nodiscard]] double log_rate(int order, double log_bandwidth) const {
    return -2 * order * log_bandwidth - log_precision_;
  }
  [[nodiscard]] double log_bandwidth(int order, double log_rate) const {
    return (log_rate + log_precision_) / (-2 * order);
  }

  // The rate at which a sine of 2 pi times this period in time keeps half of its amplitude.
  [[nodiscard]] double log_rate_of_cutoff(int order, double bandwidth) const;

  // Fills in the priors' evidence.
  void weigh(Priors& priors);

  // Leaves their `steps`.
  void find_gains(const Priors& priors);

  // Weighs them, and then `steps`, `scores` and `cells` are theirs.
  void score(Priors& priors);

  // In the nodes' units, with variances for noise of variance one. It leaves `steps` too.
  Buffer<SmoothedState> smooth(const Priors& priors);

  // One prior's error in a state at each node, over its standard deviation. A node's variates
  // depend on its time alone, so draws for series that overlap agree.
  Values draw(const Prior& prior, int state, const Random& random);

  // Of the first of the priors that were last given.
  [[nodiscard]] double rate(Index cell) const { return rates_(0, cell); }
  [[nodiscard]] const Nodes& nodes() const { return nodes_; }

  Buffer<FilterStep> steps;
  Buffer<StepScore> scores;
  std::vector<CellScore> cells;  // with the rates multiplied in

 private:
  KalmanModels models_of(const Priors& priors);
  void note(const FilterSums& sums, Priors& priors) const;
  void note_merit(double energy, double freedom, Prior& prior) const;

  const Nodes& nodes_;
  NoiseLevel level_;
  double log_precision_ = std::log(nodes_.precision), log_variance_ = std::log(nodes_.variance);
  CellLanes rates_;
};

inline bool has_less_evidence(const Prior& a, const Prior& b) { return a.evidence < b.evidence; }

// The place of the one with the most evidence.
Index likeliest(const Priors& priors);

}  // namespace cgsws::smooth
