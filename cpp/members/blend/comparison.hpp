// Sets members beside the wavelets on one signal.
#pragma once

#include "members/blend/octaves.hpp"
#include "members/member.hpp"

namespace cgsws {

using BandWeights = Eigen::Array<float, kBands, 1>;

// One member, and its weight in each band. The wavelets have what the others leave.
struct Component {
  int family;
  Scale scale;
  std::shared_ptr<Member> member;
  BandWeights weights = BandWeights::Zero();

  // How far its part of the blend reads.
  [[nodiscard]] Index reach() const;
};

// What a member would change, at its own rate.
struct Proposal {
  Series change;            // its estimate less the wavelets'
  Eigen::ArrayXf trust;     // from 0 to 1, and already applied to the change
  Eigen::ArrayXf variance;  // if it was asked for
};

class Comparison {
 public:
  // `residual` is `y` less the wavelets' estimate. `y` is carried on as far as the members read.
  Comparison(Span<const float> y, Span<const float> residual,
             const std::vector<Component>& components, Index least_margin = 0);

  [[nodiscard]] const std::vector<Series>& signals() const { return signals_; }
  [[nodiscard]] Proposal propose(const Component& component, bool with_variance) const;

 private:
  Index length_;
  std::vector<Series> signals_, residuals_;  // by octave
};

}  // namespace cgsws
