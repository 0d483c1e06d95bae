// A quick estimate that learns nothing, for work that repeats it many times.
#pragma once

#include <memory>

#include "members/wavelet/wavelet.hpp"

namespace cgsws {

class Pilot {
 public:
  static constexpr int kCellOctaves = 5;
  static constexpr Index kCell = Index{1} << kCellOctaves;

  Pilot(const Filter& smooth, const Filter& sharp)
      : smooth_(std::make_shared<Wavelet>(smooth)), sharp_(std::make_shared<Wavelet>(sharp)) {}

  // Writes the samples less their estimate. The noise has one variance for each kCell samples.
  void apply(Span<const double> samples, Span<const float> variances, Span<float> residual) const;

 private:
  std::shared_ptr<const Wavelet> smooth_, sharp_;
};

}  // namespace cgsws
