// What the caller chooses about the wavelets.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "members/wavelet/wavelet.hpp"

namespace cgsws {

enum class Method : std::uint8_t { kGibbs, kThreshold, kEmpiricalBayes };

struct GibbsSettings {
  Index sweeps, burn_in, chains;
  bool checked;  // whether the chains are long enough to be asked if they have converged
  double noise_shape, slab_freedom;  // a and w
  std::optional<double> floor;       // none for the paper's repair
};

struct WaveletSettings {
  std::vector<std::shared_ptr<const Wavelet>> wavelets;
  Method method;
  bool invariant, fast;
  int coarsest;
  GibbsSettings gibbs;

  // Whether the estimate is the chain's own average, and not that of a rule.
  [[nodiscard]] bool samples_coefficients() const { return method == Method::kGibbs && !invariant; }

  // The levels of a signal of this length.
  [[nodiscard]] int depth(Index length) const {
    return std::max(1, static_cast<int>(std::lround(std::log2(length))) - coarsest);
  }
};

}  // namespace cgsws
