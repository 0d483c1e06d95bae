#include "members/shapes/shapes.hpp"

#include <Eigen/Core>

#include "members/shapes/learning.hpp"
#include "members/shapes/slabs.hpp"

namespace cgsws {
namespace {

// A scale is tried where it has so many windows, and signal in so many of its finest bands.
constexpr Index kLeastWindows = 16;
constexpr int kTellingBands = 3;

// Patches start so far apart. Half as far gains 0.7%, which is worth the time only on a short
// signal. A long one has learnt enough to lose little by fewer, and a trial needs only a ranking.
constexpr Index kStride = 4, kDenseUpTo = 2048;

constexpr float kTemperature = 1.5F;  // softens the choice of slab; 1.5 to 2.5 do alike

// The prediction past the ends suits tones, but misleads the shapes. Fading them out over this
// share of a window gains 6% in a stream with a delay of 32.
constexpr float kFading = 0.25F;

using Eigen::ArrayXf;

class Shapes : public Member {
 public:
  explicit Shapes(Index length) : slabs_(length) {}

  void learn(const Corpus& corpus, bool is_trial, Job& job) override {
    learn_slabs(corpus, slabs_, job);
    const bool is_long = corpus.places() > 2 * kDenseUpTo;
    stride_ = kStride;
    if (corpus.places() <= kDenseUpTo) stride_ /= 2;
    if (is_long && (is_trial || slabs_.length() == kMaxPatchLength)) stride_ *= 2;
  }

  // Each patch's posterior mean, averaged with those that overlap it by their precision. Where no
  // slab explains a sample it is NaN, which the blend distrusts.
  void apply(Span<const float> y, Span<float> residual, Span<float> variance) const override {
    const Index length = slabs_.length();
    const Buffer<Index> starts = multiples_below(stride_, length + residual.size());
    ArrayXf weight = ArrayXf::Zero(y.size()), sum = ArrayXf::Zero(y.size());
    ArrayXf squares = ArrayXf::Zero(variance.empty() ? 0 : y.size());
    const PatchSums sums{weight.data(), sum.data(), variance.empty() ? nullptr : squares.data()};
    slabs_.score(y.data(), starts, kTemperature, [&](const PatchTile& tile) {
      slabs_.kernels().restore(slabs_.view(), tile, sums);
    });
    Eigen::Map<ArrayXf> mean(residual.data(), residual.size());
    mean = (sum / weight).segment(length, mean.size());
    if (variance.empty()) return;
    ArrayXf::Map(variance.data(), mean.size()) =
        (squares / weight).segment(length, mean.size()) - mean.square();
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
  constexpr Index kFull = kMaxPatchLength;
  return {"shapes",
          {{kFull / 2, 0}, {kFull, 0}, {kFull, 1}, {kFull, 2}, {kFull, 3}, {kFull, 4}},
          kLeastWindows,
          kTellingBands,
          kFading,
          [](Index length) -> std::unique_ptr<Member> { return std::make_unique<Shapes>(length); }};
}

}  // namespace cgsws
