// Puts the stages in order, once, for every caller.
//
// A stage visits each block on its own, and then concludes from what the visits gave. So the blocks
// can be on threads or on a cluster, and no stage holds a long signal whole.
#pragma once

#include "pipeline/estimate.hpp"

namespace cgsws {

class Components;

enum class Stage : std::uint8_t {
  kScan,      // find gaps and flat stretches, and choose the excerpts
  kExcerpts,  // read those, and learn the noise
  kCoarse,    // decimate long signals, learn the members, and work the coarse octaves
  kDone,      // blocks can be written
};

// Where a block's results go. Any may be absent.
struct Outputs {
  Column mean, sd, noise_sd, outliers, whitened, drawn_sd;

  [[nodiscard]] bool needs_spread() const { return sd || noise_sd || whitened || drawn_sd; }
  [[nodiscard]] bool is_noise_alone() const {
    return noise_sd && !(mean || sd || outliers || whitened || drawn_sd);
  }
};

// Learns one model from any number of signals, or takes one, and then writes their estimates.
class Estimation {
 public:
  Estimation(std::shared_ptr<const Settings> settings, const std::vector<Index>& lengths,
             KnownNoise known, std::uint64_t key, std::shared_ptr<const Model> model = nullptr);

  [[nodiscard]] Stage stage() const { return stage_; }

  // What the present stage needs from one block.
  [[nodiscard]] Archive visit(Index signal, Index block, const Signal& samples) const;

  // Ends the stage, from the visits to all blocks of all signals in order.
  void conclude(const std::vector<Archive>& visits, Job& job);

  // Goes through the stages that are left. Unless it `keeps_model`, only the mean can be written.
  void run(const std::vector<Signal>& signals, Job& job, bool keeps_model = true);

  void write(Index signal, Index block, const Signal& samples, const Outputs& outputs,
             Job job = Job()) const;
  void write_all(Index signal, const Signal& samples, const Outputs& outputs, Job& job) const;

  // Writes the seasons' part of the mean where there is one, and returns their periods.
  [[nodiscard]] std::vector<double> write_seasons(Index signal, const Signal& samples,
                                                  const Column& sum) const;

  // The mean and the sd at any rising times, from those that were written.
  [[nodiscard]] std::pair<smooth::Values, smooth::Values> predict(
      Index signal, const Signal& samples, const Outputs& written,
      const smooth::Values& times) const;

  // Fills each row with a curve that has the mean and the sd that were written.
  void draw(Index signal, const Signal& samples, const Outputs& written, std::uint64_t key,
            const std::vector<Column>& rows, Job& job) const;

  // The whole whitened signal, as the wavelets' draws and inclusion take it.
  [[nodiscard]] Stretch whole(Index signal, Span<const double> whitened) const;

  [[nodiscard]] const std::shared_ptr<const Settings>& settings() const { return settings_; }
  [[nodiscard]] const std::shared_ptr<const Model>& model() const { return model_; }
  [[nodiscard]] const Layout& layout(Index signal) const { return tracks_.at(signal).layout; }
  [[nodiscard]] bool has_enough(Index signal) const { return tracks_.at(signal).has_enough; }
  [[nodiscard]] const Notes& notes() const { return notes_; }

  // For passing it between processes of one version. It is no storage format.
  [[nodiscard]] Archive state() const;
  static Estimation resume(std::shared_ptr<const Settings> settings, const Archive& state);

 private:
  // What belongs to one signal.
  struct Track {
    Layout layout;
    bool has_enough = true;
    std::vector<Anchor> anchors{};
    std::vector<double> offsets{};  // that join the blocks' whitened samples
    std::vector<float> coarse_residual{}, coarse_variance{}, known_residual{};
    double known_freedom = 0;
    std::vector<float> course{};    // the noise's, at its knots; empty for ones
    std::vector<Index> outliers{};  // their places, rising
    // What learning found of a lone signal. Both can be had again, so `state` leaves them out.
    std::shared_ptr<const Prepared> prepared{};
    std::shared_ptr<const Curves> curves{};
    // Those that were read last, after their block's first sample.
    mutable std::shared_ptr<const std::pair<Index, Components>> components{};
  };

  [[nodiscard]] Observations read(Range range, const Signal& samples,
                                  std::vector<Index>* order = nullptr) const;
  [[nodiscard]] Context context_of(const Track& track) const;
  [[nodiscard]] bool is_lone() const;
  [[nodiscard]] bool has_curve() const;
  [[nodiscard]] SmoothFit fit_of(Index signal, Range range, const Signal& samples) const;
  [[nodiscard]] Components trend(Index signal, const Signal& samples, Job& job) const;
  [[nodiscard]] std::shared_ptr<const Components> components(Index signal, Range block,
                                                             const Signal& samples,
                                                             const Outputs& written) const;
  [[nodiscard]] std::vector<Observations> noisy_excerpts() const;
  [[nodiscard]] Weighed weigh(const Track& track, Observations window) const;
  [[nodiscard]] Prepared prepare(const Track& track, Observations window) const;
  void admit_smooth(Model& model, bool is_mostly_noisy, std::size_t middle);
  void weigh_smooth(Span<const double> cells);
  [[nodiscard]] bool has_coarse_octaves(const Track& track) const;
  [[nodiscard]] Observations excerpt(std::size_t number) const;
  void conclude_scan(const std::vector<Archive>& visits);
  void conclude_excerpts(const std::vector<Archive>& visits);
  void conclude_coarse(const std::vector<Archive>& visits, Job& job);
  void learn_members(std::vector<std::vector<double>>& cells, Job& job);

  std::shared_ptr<const Settings> settings_;
  std::shared_ptr<const Model> model_;
  KnownNoise known_;
  std::uint64_t key_;
  bool learns_, has_level_, sigma_fixed_ = false;
  Stage stage_ = Stage::kScan;
  std::vector<Track> tracks_;
  std::vector<Tile> tiles_;  // the excerpts' places,
  Archive excerpts_;         // and their samples, until the members are learnt
  Archive chains_;
  Notes notes_;
};

}  // namespace cgsws
