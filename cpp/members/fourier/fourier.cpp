#include "members/fourier/fourier.hpp"

#include <Eigen/Core>

#include "kernels/fourier.hpp"

namespace cgsws {
namespace {

// Fewer windows cannot tell a tone from noise.
constexpr Index kLeastWindows = 8;

// EM takes two steps from these odds for each slab, on so many frames for the root of the number
// of windows. More of either gain nothing.
constexpr float kFirstSlabOdds = 0.05F;
constexpr double kFramesPerRoot = 4;

// So many frames cover each sample, or half as many in a trial.
constexpr Index kOverlap = 4;

// A tone that was never learnt is kept from about four times the noise's amplitude in its cell.
constexpr float kLeastShare = 1e-6F;

using Eigen::ArrayXf;
using PerComponent = Eigen::Array<float, kComponents, 1>;
using Shares = Eigen::Array<float, kComponents, Eigen::Dynamic>;  // a column per bin

// Sine windows, under which unit noise has unit power.
struct Plan {
  FftPlan<float> fft;
  ArrayXf window, ramp;

  explicit Plan(Index length) : fft(length) {
    const float edge = 0.5F - 0.5F / static_cast<float>(length);
    const ArrayXf places = ArrayXf::LinSpaced(length, -edge, edge);
    window = (places * static_cast<float>(EIGEN_PI)).cos();
    window.matrix().normalize();
    ramp = window * places;
    ramp.matrix().normalize();
  }

  [[nodiscard]] LevelledFrames frames(const float* signal, const Buffer<Index>& starts) const {
    return {{fft.tables(), window.data(), signal, starts.data(), size_of(starts)}, ramp.data()};
  }
};

class Fourier : public Member {
 public:
  explicit Fourier(Index length) : length_(length), plan_(plan_for<Plan>(length)) {
    Shares first = Shares::Constant(kComponents, bins(), kFirstSlabOdds);
    first.row(0).setOnes();
    set_shares(std::move(first));
  }

  void learn(const Corpus& corpus, bool is_trial, Job& job) override {
    overlap_ = is_trial ? kOverlap / 2 : kOverlap;
    const double windows = static_cast<double>(corpus.places()) / static_cast<double>(length_);
    Random random(overlap_);
    const Buffer<Index> starts = corpus.sample(
        round_up(std::lround(kFramesPerRoot * std::sqrt(windows)), kMaxLanes), random);
    const Index frames = size_of(starts), stride = round_up(frames, kMaxLanes);
    Buffer<float> powers(bins() * stride);
    fourier_kernels().measure(plan_->frames(corpus.data(), starts), stride, powers.data());
    Shares counts(kComponents, bins());
    job.in_turn(2, [&](Index /*step*/, Job& /*part*/) {
      fourier_kernels().count(powers.data(), bins(), frames, stride, priors_.data(), counts.data());
      set_shares(counts.isFinite().select(counts / static_cast<float>(frames), 1));
    });
  }

  void apply(Span<const float> y, Span<float> residual, Span<float> variance) const override {
    const Buffer<Index> starts = multiples_below(length_ / overlap_, length_ + residual.size());
    ArrayXf sum = ArrayXf::Zero(y.size()), spread = ArrayXf::Zero(variance.empty() ? 0 : y.size());
    fourier_kernels().shrink(plan_->frames(y.data(), starts), priors_.data(), sum.data(),
                             variance.empty() ? nullptr : spread.data());
    const float share = 1 / static_cast<float>(overlap_);
    ArrayXf::Map(residual.data(), residual.size()) = share * sum.segment(reach(), residual.size());
    if (variance.empty()) return;
    ArrayXf::Map(variance.data(), variance.size()) =
        share * spread.segment(reach(), variance.size());
  }

  [[nodiscard]] Index reach() const override { return length_; }

  void save(Archive archive) const override {
    Eigen::ArrayXXf saved = Eigen::ArrayXXf::Zero(saved_bins(), kComponents);
    saved.topRows(bins()) = shares_.transpose();
    archive.put("shares", Span<const float>(saved.data(), saved.size()));
  }

  void load(const Archive& archive) override {
    const std::vector<float> saved = archive.get_floats("shares", saved_bins() * kComponents, 0, 2);
    set_shares(
        Eigen::ArrayXXf::Map(saved.data(), saved_bins(), kComponents).topRows(bins()).transpose());
  }

 private:
  [[nodiscard]] Index bins() const { return length_ / 2 + 1; }

  // A file pads each component's bins.
  [[nodiscard]] Index saved_bins() const { return round_up(bins(), 16); }

  // No prior is zero, since a new signal may hold what the learnt one did not.
  void set_shares(Shares shares) {
    static const PerComponent factors =
        PerComponent::Map(kComponentPowers).pow(-1 - kNeighbourWeight);
    shares_ = std::move(shares);
    priors_ = shares_.max(kLeastShare).colwise() * factors;
  }

  Index length_, overlap_ = kOverlap;
  std::shared_ptr<const Plan> plan_;
  Shares shares_, priors_;  // the second times the likelihood's constant factor
};

}  // namespace

Family fourier_family() {
  return {
      "fourier",
      {{32, 0}, {128, 0}, {512, 0}, {2048, 0}, {128, 4}},
      kLeastWindows,
      0,  // it finds tones that the wavelets erase
      0,  // the continuation past the ends suits tones
      [](Index length) -> std::unique_ptr<Member> { return std::make_unique<Fourier>(length); }};
}

}  // namespace cgsws
