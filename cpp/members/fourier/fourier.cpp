#include "members/fourier/fourier.hpp"

#include "base/tuning.hpp"
#include "kernels/fourier.hpp"
#include "members/fourier/frames.hpp"

namespace cgsws {
namespace {

using Eigen::ArrayXf;
using Eigen::ArrayXXf;

constexpr Index kOverlap = 4;

// Each cell's power, with that of the bins beside it as weaker evidence of the same slab.
void measure(const Eigen::ArrayXcf& spectrum, ArrayXf& own, float* power) {
  const Index bins = spectrum.size();
  own = spectrum.real().square() + spectrum.imag().square();
  power[0] = own[0];
  Eigen::Map<ArrayXf>(power + 1, bins - 2) =
      own.segment(1, bins - 2) +
      tuning::kNeighbourWeight / 2 * (own.head(bins - 2) + own.tail(bins - 2));
  power[bins - 1] = 0;  // padding
}

// Each row becomes a mean of those near it, with weights that fall geometrically.
ArrayXXf smoothed(ArrayXXf rows, float width) {
  const float step = 1 / (1 + width);
  const Index last = rows.rows() - 1;
  for (Index k = 1; k <= last; ++k) rows.row(k) += (1 - step) * (rows.row(k - 1) - rows.row(k));
  for (Index k = last; k > 0; --k) rows.row(k - 1) += (1 - step) * (rows.row(k) - rows.row(k - 1));
  return rows;
}

class Fourier : public Member {
 public:
  explicit Fourier(Index length)
      : length_(length), shares_(Frames::padded_bins(length), kComponents) {
    shares_.setConstant(tuning::kFirstSlabOdds);
    shares_.col(0).setOnes();
  }

  void learn(const Excerpts& excerpts, Job& job) override {
    const Buffer<float> powers = spectrogram(excerpts);
    const Index bins = shares_.rows(), frames = size_of(powers) / bins;
    for (int step = 1; step <= tuning::kFourierSteps; ++step) {
      const ArrayXXf priors = this->priors();
      ArrayXXf counts = ArrayXXf::Zero(bins, kComponents);
      for (Index k = 0; k < frames; ++k) {
        fourier_kernels().count({bins, priors.data(), &powers[k * bins]}, counts.data());
      }
      pool(counts.topRows(length_ / 2 + 1), static_cast<float>(frames));
      job.reach(static_cast<double>(step) / tuning::kFourierSteps);
    }
  }

  void apply(Span<const float> y, Span<float> residual, Span<float> variance) const override {
    const Index bins = shares_.rows(), hop = length_ / kOverlap;
    const ArrayXXf priors = this->priors();
    Frames frames(length_);
    ArrayXf sum = ArrayXf::Zero(y.size()), spread = ArrayXf::Zero(variance.empty() ? 0 : y.size());
    ArrayXf own(bins), power(bins), share(bins), share_variance(bins);
    Eigen::ArrayXcf spectrum;
    for (Index start = hop; start < length_ + residual.size(); start += hop) {
      frames.analyse(&y[start], spectrum);
      measure(spectrum, own, power.data());
      fourier_kernels().noise_shares({bins, priors.data(), power.data()}, share.data(),
                                     share_variance.data());
      spectrum *= share;
      frames.synthesise(spectrum, kOverlap, &sum[start]);
      if (variance.empty()) continue;
      const float total = (1 - share + share_variance * own).segment(1, length_ / 2).sum();
      spread.segment(start, length_) += 2 * total / kOverlap * frames.window().square();
    }
    std::copy_n(&sum[reach()], residual.size(), residual.begin());
    if (!variance.empty()) std::copy_n(&spread[reach()], variance.size(), variance.begin());
  }

  [[nodiscard]] Index reach() const override { return length_; }

  void save(Archive archive) const override {
    archive.put("shares", Span<const float>(shares_.data(), shares_.size()));
  }

  void load(const Archive& archive) override {
    const std::vector<float> shares = archive.get_floats("shares", shares_.size(), 0, 2);
    std::copy(shares.begin(), shares.end(), shares_.data());
  }

 private:
  [[nodiscard]] Buffer<float> spectrogram(const Excerpts& excerpts) const {
    Frames frames(length_);
    Eigen::ArrayXcf spectrum;
    ArrayXf own;
    Buffer<float> powers;
    for (const Span<const float> y : excerpts) {
      for (Index start = 0; start + length_ <= y.size(); start += length_ / 2) {
        frames.analyse(&y[start], spectrum);
        powers.resize(powers.size() + spectrum.size());
        measure(spectrum, own, &powers[powers.size() - spectrum.size()]);
      }
    }
    return powers;
  }

  // The shares times the likelihood's constant factor. None is zero, since a new signal may hold
  // what the learnt one did not.
  [[nodiscard]] ArrayXXf priors() const {
    ArrayXXf priors = shares_.max(tuning::kLeastFourierShare);
    for (int j = 0; j < kComponents; ++j) {
      priors.col(j) *= std::pow(kComponentPowers[j], -1 - tuning::kNeighbourWeight);
    }
    return priors;
  }

  // A frequency's own counts, and its neighbourhood's as a prior.
  void pool(const ArrayXXf& counts, float frames) {
    const ArrayXXf nearby = smoothed(counts / frames, 1 + tuning::kPooledCells / frames);
    const ArrayXXf pooled =
        (counts + tuning::kPriorFrames * nearby) / (frames + tuning::kPriorFrames);
    shares_.topRows(counts.rows()) = pooled.isFinite().select(pooled, 1);
  }

  Index length_;
  ArrayXXf shares_;  // bin by component
};

}  // namespace

Family fourier_family() {
  return {
      "fourier",
      {{32, 0}, {128, 0}, {512, 0}, {2048, 0}, {128, 4}},
      tuning::kLeastFourierWindows,
      0,  // it finds tones that the wavelets erase
      0,  // the continuation past the ends suits tones
      [](Index length) -> std::unique_ptr<Member> { return std::make_unique<Fourier>(length); }};
}

}  // namespace cgsws
