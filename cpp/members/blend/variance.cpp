#include "members/blend/variance.hpp"

namespace cgsws {
namespace {

// Overlapping windows average part of a member's own variance away, and this share is left. With
// it, the band holds 94% of real recordings.
constexpr float kMemberVariance = 0.6F;

using Eigen::ArrayXf;

// Adds values that lie 2^octave samples apart, joined by straight lines.
void add_stretched(const ArrayXf& values, int octave, ArrayXf& sum) {
  const Index step = Index{1} << octave, last = values.size() - 1;
  const float width = 1 / static_cast<float>(step);
  for (Index k = 0; k < sum.size(); ++k) {
    const float left = values[k >> octave], right = values[std::min((k >> octave) + 1, last)];
    sum[k] += left + (right - left) * width * static_cast<float>(k & (step - 1));
  }
}

}  // namespace

// A member's variance is taken to lie in the bands above its window's mean, in the same proportions
// as the wavelets' error does.
void blend_variance(const Ensemble& ensemble, const std::vector<Proposal>& proposals,
                    Span<float> variance) {
  const BandWeights errors =
      ((ensemble.activity + 1) / (ensemble.activity + 1).sum()).cast<float>();
  ArrayXf replaced = ArrayXf::Zero(variance.size()), added = replaced;
  for (Index m = 0; m < size_of(proposals); ++m) {
    const auto& [family, scale, member, weights] = ensemble.components[m];
    const Index window = scale.length << scale.octave;
    const int slowest = std::min(std::ilogb(window), kLastBand);  // the bands of a window's mean
    const auto seen = Eigen::seq(scale.octave, std::min(std::ilogb(window) - 1, kLastBand));
    const float used = (errors * weights)(seen).sum() / errors(seen).sum();
    const float own = kMemberVariance * std::ldexp(used, -scale.octave);
    const float mean = weights.tail(kBands - slowest).mean() / static_cast<float>(window);
    const ArrayXf part = proposals[m].trust * (own * proposals[m].variance.max(0.0F) + mean);
    add_stretched(part.isFinite().select(part, 0), scale.octave, added);
    add_stretched(proposals[m].trust * (errors * weights).sum(), scale.octave, replaced);
  }
  Eigen::Map<ArrayXf> all(variance.data(), variance.size());
  all = (1 - replaced).max(0.0F) * all + added;
}

}  // namespace cgsws
