// The search for samples that may be wild: those that their neighbours fail to predict.
#pragma once

#include "pipeline/completion/prediction.hpp"

namespace cgsws {

// It is generous, and takes real peaks and jumps too. Samples are in units of the noise.
class Suspects {
 public:
  explicit Suspects(Span<const double> samples);

  // Each group's places. Groups are too far apart to enter each other's predictions.
  [[nodiscard]] std::vector<std::vector<Index>> groups(Range range) const;

  // The samples, with the suspects as the others predict them.
  [[nodiscard]] Span<double> mended() { return {&padded_[Predictor::kReach], size_}; }

  [[nodiscard]] const Predictor& predictor(Index k) const { return stretch_at(k).predictor; }

  // Near a sample: the usual size of an innovation, and of white noise as rough as the samples.
  [[nodiscard]] double innovation_sd(Index k) const { return innovation_sds_[k / kCell]; }
  [[nodiscard]] double roughness(Index k) const { return roughness_[k / kCell]; }

 private:
  static constexpr Index kCell = 64, kStretch = 8 * kCell;

  struct Stretch {
    Range range;
    Predictor predictor{};
    bool has_changed = true;
  };

  [[nodiscard]] const Stretch& stretch_at(Index k) const {
    return stretches_[std::min(k / kStretch, size_of(stretches_) - 1)];
  }
  void reflect_ends();
  bool search(Stretch& stretch);
  void mend(const Stretch& stretch);

  Index size_;
  Buffer<double> padded_, surprises_;
  Mask is_suspect_;
  std::vector<Stretch> stretches_;
  std::vector<double> innovation_sds_, roughness_;
};

}  // namespace cgsws
