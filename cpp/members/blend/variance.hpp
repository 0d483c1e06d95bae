// The blend's variance: the members' own, by their part in the error.
#pragma once

#include "members/blend/trial.hpp"

namespace cgsws {

class VarianceBlend {
 public:
  // `variance` holds the wavelets' until finish is called. If it is empty, nothing is done.
  VarianceBlend(Span<float> variance, const Activity& activity);

  void add(const Component& component, const Proposal& proposal);

  void finish();

 private:
  Span<float> variance_;
  BandWeights error_shares_;
  Eigen::ArrayXf replaced_;  // the share of the wavelets' variance that other members take over
  Eigen::ArrayXf added_;
};

}  // namespace cgsws
