#include "members/shapes/shapes.hpp"

#include "members/shapes/learning.hpp"
#include "members/shapes/slabs.hpp"

namespace cgsws {
namespace {

// A scale is tried where it has so many windows, and signal in so many of its finest bands.
constexpr Index kLeastWindows = 16;
constexpr int kTellingBands = 3;

// So many patches cover each sample. Twice as many gain 0.7%, which is worth the time only on a
// short signal; half as many cost 3%.
constexpr Index kPatchesPerSample = 8, kDenseUpTo = 2048;

constexpr float kTemperature = 1.5F;  // softens the choice of slab; 1.5 to 2.5 do alike
constexpr float kLeastShare = 0.04F;  // a less likely slab is skipped, at no measurable cost

// The prediction past the ends suits tones, but misleads the shapes. Fading them out over this
// share of a window gains 6% in a stream with a delay of 32.
constexpr float kFading = 0.25F;

class Shapes : public Member {
 public:
  explicit Shapes(Index length) : slabs_(length) {}

  void learn(const Excerpts& excerpts, Job& job) override {
    learn_slabs(excerpts, slabs_, job);
    Index samples = 0;
    for (const Span<const float> excerpt : excerpts) samples += excerpt.size();
    stride_ = slabs_.length() / kPatchesPerSample;
    if (samples <= kDenseUpTo) stride_ /= 2;
  }

  // Each patch's posterior mean, averaged with those that overlap it by their precision.
  void apply(Span<const float> y, Span<float> residual, Span<float> variance) const override {
    if (slabs_.count() == 0) {  // nothing was learnt, so nothing is taken away
      std::fill(residual.begin(), residual.end(), 0.0F);
      std::fill(variance.begin(), variance.end(), 1.0F);
      return;
    }
    const Index length = slabs_.length();
    std::vector<Index> starts;
    for (Index k = stride_; k < length + residual.size(); k += stride_) starts.push_back(k);
    std::vector<float> weight(y.size()), sum(y.size()), squares(variance.empty() ? 0 : y.size());
    const PatchSums sums{weight.data(), sum.data(), variance.empty() ? nullptr : squares.data()};
    slabs_.score(y.data(), starts, kTemperature, [&](const PatchTile& tile) {
      shape_kernels().restore(slabs_.view(), tile, kLeastShare, sums);
    });
    for (Index k = 0; k < residual.size(); ++k) residual[k] = sum[length + k] / weight[length + k];
    for (Index k = 0; k < variance.size(); ++k) {
      variance[k] = squares[length + k] / weight[length + k] - residual[k] * residual[k];
    }
  }

  [[nodiscard]] Index reach() const override { return slabs_.length(); }

  void save(Archive archive) const override {
    archive.put_number("stride", static_cast<double>(stride_));
    slabs_.save(archive);
  }

  void load(const Archive& archive) override {
    stride_ = archive.integer("stride", 1, slabs_.length());
    slabs_.load(archive);
  }

 private:
  Slabs slabs_;
  Index stride_ = 1;
};

}  // namespace

Family shapes_family() {
  return {"shapes",
          {{16, 0}, {32, 0}, {32, 1}, {32, 2}, {32, 3}, {32, 4}},
          kLeastWindows,
          kTellingBands,
          kFading,
          [](Index length) -> std::unique_ptr<Member> { return std::make_unique<Shapes>(length); }};
}

}  // namespace cgsws
