#include "members/blend/comparison.hpp"

#include "members/blend/extension.hpp"

namespace cgsws {
namespace {

// A member starts to lose its say where the energy of 40 of its residuals is this far from what is
// expected, and has none at twice as far. Noise alone varies by 9.
constexpr float kTolerableExcess = 18;

using Eigen::ArrayXf;

constexpr Index kCell = 8;         // trust is judged on cells of so many values,
constexpr Index kCellsAround = 2;  // with so many more on either side
constexpr Index kTrustReach = (kCellsAround + 2) * kCell;

using Cell = Eigen::Array<float, kCell, 1>;

// Of the cells round each one, and round one more at either end.
ArrayXf energies_around(Span<const float> values) {
  constexpr Index kSpan = 2 * kCellsAround + 1;
  const Index whole = values.size() / kCell, count = divide_up(values.size(), kCell) + 2;
  ArrayXf energies = ArrayXf::Zero(count + kSpan), sums = ArrayXf::Zero(count);
  float* own = &energies[kCellsAround + 1];
  for (Index c = 0; c < whole; ++c) own[c] = Cell::Map(&values[c * kCell]).square().sum();
  own[whole] =
      ArrayXf::Map(values.data(), values.size()).tail(values.size() % kCell).square().sum();
  for (Index c = 0; c < kSpan; ++c) sums += energies.segment(c, count);
  return sums;
}

// A member may erase a shape that it has never seen, or keep all the noise around it. Its residual
// then holds more energy than both noise and the wavelets' would, or less, and it loses its say.
ArrayXf trust_in(const ArrayXf& residual, Span<const float> wavelets) {
  constexpr float kNoise = (2 * kCellsAround + 1) * kCell;
  const ArrayXf own = energies_around(residual), theirs = energies_around(wavelets);
  const ArrayXf doubt = (own - theirs.max(kNoise)).max(theirs.min(kNoise) - own) / kTolerableExcess;
  const ArrayXf coarse = (doubt < 2).select((2 - doubt).min(1.0F), 0);  // also where it is NaN
  const Index cells = coarse.size() - 2;
  ArrayXf trust(cells * kCell);
  // Trust is zero throughout a cell that has none, and rises smoothly beside it.
  const Cell ramp = Cell::LinSpaced(0.5F / kCell, 1 - 0.5F / kCell);
  for (Index c = 0; c < cells; ++c) {
    const float left = std::min(coarse[c], coarse[c + 1]),
                right = std::min(coarse[c + 1], coarse[c + 2]);
    trust.segment<kCell>(c * kCell) = left + (right - left) * ramp;
  }
  trust.conservativeResize(residual.size());
  return trust;
}

}  // namespace

Index Component::reach() const {
  return ((member->reach() + kTrustReach) << scale.octave) + 2 * filter_reach(kLastBand);
}

Comparison::Comparison(Span<const float> y, Span<const float> residual,
                       const std::vector<Component>& components, Index least_margin)
    : length_(y.size()) {
  Index margin = least_margin;
  int coarsest = 0;
  for (const Component& component : components) {
    const int octave = component.scale.octave;
    margin = std::max(margin, ((component.member->reach() + 1) << octave) + filter_reach(octave));
    coarsest = std::max(coarsest, octave);
  }
  signals_ = halvings(extended(y, margin), coarsest);
  residuals_ = halvings({0, ArrayXf::Map(residual.data(), length_)}, coarsest);
}

Proposal Comparison::propose(const Component& component, bool with_variance) const {
  const int octave = component.scale.octave;
  const Range inside{0, decimated(length_, octave)};
  ArrayXf residual(inside.size()), variance(with_variance ? inside.size() : 0);
  component.member->apply(signals_[octave].at(inside.widened(component.member->reach())), residual,
                          variance);
  const Span<const float> wavelets = residuals_[octave].at(inside);
  ArrayXf trust = trust_in(residual, wavelets);
  const float fading =
      families()[component.family].fading * static_cast<float>(component.scale.length);
  for (Index k = 0; k < std::min(static_cast<Index>(fading), inside.size() / 2); ++k) {
    const float share = (static_cast<float>(k) + 0.5F) / fading;
    trust[k] *= share;
    trust[inside.size() - 1 - k] *= share;
  }
  for (Index k = 0; k < inside.size(); ++k) {
    const float change = wavelets[k] - residual[k];
    residual[k] = trust[k] * (std::abs(change) < HUGE_VALF ? change : 0);
  }
  return {{0, std::move(residual)}, std::move(trust), std::move(variance)};
}

}  // namespace cgsws
