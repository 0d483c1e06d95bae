// Makes a noise model from what the caller knows, the exact facts, and the network's reading.
#include <cmath>
#include <stdexcept>

#include "noise/level.hpp"
#include "noise/model.hpp"
#include "noise/published.hpp"
#include "noise/spectrum.hpp"
#include "noise/statistics.hpp"
#include "smooth/demodulation.hpp"

namespace cgsws {
namespace {

using Eigen::ArrayXd;
using noise::Samples;

constexpr Index kFewestJudged = 1024;  // samples, before noise that may be left in is pointed out

// The excerpts one after another, as one series in which each join is a mere jump.
struct Joined {
  explicit Joined(const std::vector<Samples>& excerpts) {
    const auto any = [&](auto member) {
      return std::any_of(excerpts.begin(), excerpts.end(),
                         [&](const Samples& s) { return !(s.*member).empty(); });
    };
    const bool has_times = any(&Samples::times), has_weights = any(&Samples::weights);
    for (const auto& [y, w, t] : excerpts) {
      pieces.push_back(Range{0, y.size()}.shifted(size_of(values)));
      values.insert(values.end(), y.begin(), y.end());
      weights.insert(weights.end(), w.begin(), w.end());
      if (has_weights) weights.resize(values.size(), 1);
      const double start = times.empty() ? 0 : times.back() + 1;
      for (Index k = 0; has_times && k < y.size(); ++k)
        times.push_back(start + (t.empty() ? static_cast<double>(k) : t[k] - t[0]));
    }
  }

  // In this unit, with one NaN between two pieces. Gaps are closed up, which keeps white noise
  // white. With `levels`, the noise is evened out.
  [[nodiscard]] Buffer<double> observed(double unit, Span<const float> levels = {}) const {
    Buffer<double> all;
    for (const Range piece : pieces) {
      Buffer<double> own;
      Buffer<float> own_levels;
      for (Index k = piece.begin; k < piece.end; ++k) {
        if (std::isnan(values[k])) continue;
        own.push_back(values[k]);
        if (!levels.empty()) own_levels.push_back(levels[k]);
      }
      if (own.empty()) continue;
      noise::normalise(own, own[0], unit, own);
      if (!levels.empty()) noise::divide_by_level(own, own_levels, 1);
      if (!all.empty()) all.push_back(NAN);
      all.insert(all.end(), own.begin(), own.end());
    }
    return all;
  }

  Buffer<double> values, times;
  Buffer<float> weights;
  std::vector<Range> pieces;
};

// Broad power that is stronger than a narrow noise, even in its band, may be a signal on top of it.
bool drowns(const NoiseModel& broad, const NoiseModel& narrow, double band) {
  return broad.sigma() * std::sqrt(band) > narrow.sigma();
}

// Enough of these stretches to tell their noise.
std::vector<Samples> excerpts_of(Span<const double> values, const std::vector<Range>& stretches) {
  std::vector<Samples> excerpts;
  constexpr Index kUnsureEdge = 96;
  Index wanted = 4096;
  for (const Range whole : stretches) {
    const Range stretch = whole.widened(-std::min(kUnsureEdge, whole.size() / 4));
    if (wanted > 0) excerpts.push_back({values.slice(stretch.within({0, stretch.begin + wanted}))});
    wanted -= stretch.size();
  }
  return excerpts;
}

// The evidence for a steady tone at this frequency that is strong enough to matter, in each of the
// first excerpts.
double evidence_of_hum(const std::vector<Samples>& excerpts, double frequency, double sigma) {
  constexpr double kCycles = 200, kLeastSteadiness = 0.9, kLeastAmplitude = 0.3;
  smooth::Tone tone = smooth::Tone::mains(frequency);
  tone.harmonics = 1;
  double evidence = 0, wanted = std::min(kCycles / frequency, 32768.0);
  for (const Samples& excerpt : excerpts) {
    Buffer<double> values(std::min(excerpt.values.size(), static_cast<Index>(wanted)));
    for (Index k = 0; k < size_of(values); ++k) values[k] = excerpt.values[k] / sigma;
    const smooth::Envelope found = smooth::subtract(tone, values).strongest();
    if (found.steadiness < kLeastSteadiness || found.power < noise::square(kLeastAmplitude))
      return 0;
    evidence += found.evidence;
    wanted -= static_cast<double>(values.size());
    if (wanted < 10 * tone.fewest_samples()) break;
  }
  return evidence;
}

void note_mains(const std::vector<Samples>& excerpts, double rate, double sigma, Notes& notes) {
  double most = 15;  // far beyond chance
  for (const double mains : {50, 60}) {
    const double evidence = rate > 2 * mains ? evidence_of_hum(excerpts, mains / rate, sigma) : 0;
    if (evidence > most) most = evidence, notes["hum"] = {mains};
  }
}

}  // namespace

class NoiseLearner {
 public:
  NoiseLearner(const std::vector<Samples>& excerpts, const NoiseSettings& settings, Notes& notes,
               bool is_other = false)
      : settings_(settings), notes_(notes), series_(excerpts), is_other_(is_other) {}

  NoiseModel from_sample(std::vector<double> sample) {
    constexpr double kFarLower = 0.4;  // noise so much weaker than its sample is another noise
    if (settings_.hum > 0) smooth::subtract(smooth::Tone::mains(settings_.hum), sample);
    const noise::Support support(sample);
    model_.unit_ = support.highest / 2 - support.lowest / 2;
    if (!model_.has_noise()) throw std::invalid_argument("noise_sample is constant");
    Buffer<double> scaled = Joined({Samples{sample}}).observed(model_.unit_);
    if (settings_.kind == NoiseKind::kWhite)
      return NoiseModel(model_.unit_ * std::sqrt(noise::variance(scaled)));
    model_.hum_ = noise::Hum::extract(scaled);
    const noise::Spectrum spectrum = noise::floor_of(scaled, size_of(scaled), true);
    take_colour(spectrum.empty() ? noise::Spectrum{{1, noise::variance(scaled), 1, 0}} : spectrum);
    model_.hum_.scale(1 / model_.scale_);
    model_.overall_ *= std::sqrt(1 + model_.hum_.variance());
    model_.course_ = NoiseModel::Course::kSteady;
    if (model_.colour_.bandwidth() <= 0.5) look_at_stretches();  // which may come and go
    const double loudness = model_.loudness(samples(), settings_);
    if (loudness < kFarLower) notes_["loud_sample"] = {1 / loudness};
    return model_;
  }

  NoiseModel from_data(double sigma, const std::vector<Samples>& few = {}) {
    const bool is_free = settings_.guess == SigmaGuess::kRobust;
    const bool looks = is_free && settings_.kind != NoiseKind::kWhite;
    model_.is_held_ = looks && noise::drop_repeats(series_.values) > 1;
    const noise::Support support(series_.values);
    if (settings_.kind == NoiseKind::kPoisson) {
      take_poisson(support);
    } else if (sigma > 0) {
      take_given(sigma, support);
    } else if (!is_free) {
      take_guess(support);
    } else if (auto level = measure_quickly(Joined(few), support)) {
      model_.unit_ = level->steady;
      looks ? take_reading(*level, support) : take_white(*level);
    }
    constexpr double kCoarse = 1.6;  // steps of so many deviations often leave runs of one value
    model_.is_rounded_ = looks && !model_.follows_signal() && !model_.is_coloured() &&
                         support.step > kCoarse * model_.sigma();
    if (model_.is_rounded_) model_.course_ = NoiseModel::Course::kStated, model_.fixed_ = true;
    if (is_other_ || model_.course_ == NoiseModel::Course::kStated) return model_;
    if (settings_.kind == NoiseKind::kAuto && model_.is_coloured()) prefer_white_majority();
    look_at_stretches();
    return model_;
  }

 private:
  [[nodiscard]] Samples samples() const { return {series_.values, series_.weights, series_.times}; }

  // White noise with stretches of a filtered one can read as a single colour, which suits neither.
  void prefer_white_majority() {
    const std::vector<Range> stretches = model_.unlike_stretches(samples());
    Index count = 0;
    for (const Range stretch : stretches) count += stretch.size();
    if (model_.colour_.bandwidth() > 0.5 || 2 * count < size_of(series_.values)) return;
    Notes own;
    NoiseModel broad =
        NoiseLearner(excerpts_of(series_.values, stretches), settings_, own, true).from_data(0);
    // A filtered noise that is taken for signal leaves a faint white floor.
    if (!broad.is_coloured() && own.empty() && broad.sigma() > model_.sigma())
      model_ = std::move(broad);
  }

  // Some stretches may have another noise. Or they have power that could be noise, and is left in.
  void look_at_stretches() {
    constexpr double kRare = 0.2, kThroughout = 0.9;  // shares of the samples
    const std::vector<Range> stretches = model_.unlike_stretches(samples());
    const auto all = static_cast<double>(series_.values.size());
    double count = 0;
    for (const Range stretch : stretches) count += static_cast<double>(stretch.size());
    if (count < kThroughout * all)
      model_.other_ = model_.other_noise(series_.values, stretches, settings_);
    if (model_.other_) notes_.erase("doubtful");  // which came of mixing the two
    if (const auto other = model_.other_; other &&
                                          other->colour_.bandwidth() < model_.colour_.bandwidth() &&
                                          drowns(model_, *other, other->colour_.bandwidth()))
      model_ = *other, notes_["coloured"] = {};
    if (model_.other_) model_.course_ = NoiseModel::Course::kChanging;
    const double enough = std::max<double>(kFewestJudged, kRare * all);
    if (model_.is_coloured() || (is_rough_ ? all : count) < enough) return;
    const Joined suspect(excerpts_of(series_.values, count < enough ? series_.pieces : stretches));
    constexpr double kFarAbove = 10;  // the plateau that was found, which then is none
    const bool is_left =
        model_.other_ && count >= enough
            ? noise::floor_of(model_.other_->whitened(suspect.values), noise::kFirstFrame)
                      .back()
                      .power > kFarAbove
            : noise::has_noise_above_white(model_.whitened(suspect.values));
    if (is_left && notes_.count("doubtful") == 0) notes_["coloured"] = {};
  }

  [[nodiscard]] std::optional<noise::Level> measure(const Joined& series,
                                                    const noise::Support& support) const {
    constexpr Index kMostPieces = 16;
    const Index observed = noise::count_observed(series.values);
    if (observed < noise::kFewestMeasured) return {};
    // In narrow cells, the fading edges of other stretches would pass for a signal.
    const Index cell = noise::cell_for(observed / std::min(size_of(series.pieces), kMostPieces));
    noise::Level level({series.values, series.weights, series.times},
                       {support.step, settings_.outliers}, is_other_ ? noise::kWidestCell : cell);
    return level.steady > 0 ? std::optional(std::move(level)) : std::nullopt;
  }

  // A few excerpts serve where they find the noise steady and white. A louder stretch that they
  // miss is followed anyway.
  [[nodiscard]] std::optional<noise::Level> measure_quickly(const Joined& few,
                                                            const noise::Support& support) const {
    auto level = model_.is_held_ || support.is_counts() ? std::nullopt : measure(few, support);
    const bool is_plain = level && level->reading.steady - level->reading.coloured > 0.5;
    return is_plain ? level : measure(series_, support);
  }

  // The logarithm of each cell's level over that of Poisson counts. Sparse ones need many samples.
  static ArrayXd over_poisson(const noise::Level& level) {
    return level.sds.log() - pooled_heights(level).log() / 2;
  }

  // Each cell's mean, drawn towards those of its neighbours as far as the noise makes it unsure.
  static ArrayXd pooled_heights(const noise::Level& level) {
    constexpr double kPrecision = 40;  // a squared mean over its variance
    const ArrayXd& heights = level.features.heights;
    const double cells = kPrecision * (level.sds / heights.mean()).square().mean() /
                         static_cast<double>(level.features.cells.size);
    const auto half = static_cast<Index>(std::min(cells, static_cast<double>(heights.size()))) + 1;
    return noise::as_array(triangle_average(heights, half)).max(1e-3 * heights.mean());
  }

  void take_poisson(const noise::Support& support) {
    constexpr double kPlainlyOther = 0.2;  // in the log level
    const auto values = noise::as_array(series_.values);
    take_counts({},
                values.isNaN().select(0, values).sum() /
                    static_cast<double>(std::max<Index>(noise::count_observed(series_.values), 1)));
    const auto level = measure(series_, support);
    if (!level || support.lowest == 0) return;
    const double bias = over_poisson(*level).mean();
    if (std::abs(bias) >
        kPlainlyOther + 2 * std::max(level->reading.excess, level->reading.shortfall))
      notes_["not_poisson"] = {std::exp(2 * bias)};
  }

  void take_counts(noise::CountFamily family, double mean) {
    model_.counts_ = family;
    model_.unit_ = family.sd(mean);
  }

  void take_given(double sigma, const noise::Support& support) {
    constexpr double kPlainlyLouder = 1.3;
    const bool is_checked = settings_.kind == NoiseKind::kCorrelated || !series_.weights.empty();
    auto level = is_checked ? measure(series_, support) : std::nullopt;
    if (level && settings_.kind == NoiseKind::kCorrelated) {
      find_colour(*level, support.step);
    } else if (level && level->steady > kPlainlyLouder * sigma * std::exp(level->reading.excess)) {
      notes_["small_bars"] = {level->steady / sigma};
    }
    model_.unit_ = sigma / model_.scale_;
  }

  void take_guess(const noise::Support& support) {
    constexpr double kFarLower = 3;
    model_.fixed_ = false;
    if (!(support.highest > support.lowest)) return;
    if (settings_.guess == SigmaGuess::kPublished) {
      const double unit = std::exp2(std::ilogb(support.highest / 2 - support.lowest / 2) / 2);
      model_.unit_ = unit * noise::published_sigma(series_.observed(unit), settings_.filter);
      return;
    }
    model_.unit_ = settings_.guessed_sigma;
    if (const auto level = measure(series_, support);
        level && level->steady > kFarLower * model_.unit_)
      notes_["low_guess"] = {model_.unit_, level->steady};
  }

  // Where the finest details are noise alone, the sampler can make the level more exact.
  void take_white(const noise::Level& level) {
    constexpr double kSure = 0.07, kAlike = 0.88;
    const double of_details = level.features.of_details / std::sqrt(kMedianOfSquare);
    is_rough_ = level.steady < kAlike * of_details;
    model_.fixed_ = level.reading.excess > kSure || is_rough_ || model_.is_held_;
    take_doubt(level.reading);
  }

  void take_doubt(const noise::Reading& reading) {
    constexpr double kDoubtful = 0.9;  // in the log level
    model_.excess_ = reading.excess, model_.shortfall_ = reading.shortfall;
    if (reading.excess > kDoubtful) notes_["doubtful"] = {};
  }

  void take_reading(noise::Level& level, const noise::Support& support) {
    const noise::Reading& reading = level.reading;
    if (reading.absent > 0.5) {
      notes_["resampled"] = {};
      return void(model_ = NoiseModel());
    }
    const bool is_coloured = find_colour(level, support.step);
    if (!is_coloured && settings_.kind == NoiseKind::kAuto && find_family(level, support)) return;
    // Whitened, a coloured noise shows its course more plainly.
    const bool changes = is_coloured ? reading.steady < 0.5 : level.changes();
    model_.course_ = changes ? NoiseModel::Course::kChanging : NoiseModel::Course::kSteady;
    if (is_coloured) return;
    model_.unit_ = level.overall();
    changes ? take_doubt(reading) : take_white(level);
    // A course that is only likely is followed only in part, which can leave much noise in.
    const float withheld =
        (1 - level.unsteadiness()) * std::sqrt((reading.levels - reading.level).square().mean());
    if (changes && withheld > 0.5 && size_of(series_.values) >= kFewestJudged)
      notes_["doubtful"] = {};
  }

  // Of each cell, over the steady level's. The network draws extremes towards the middle, which a
  // regression need not. So the finest details join in, unless a signal has plainly raised them.
  static ArrayXd exact_variances(const noise::Level& level) {
    const ArrayXd read = (level.sds / level.steady).square();
    const ArrayXd finest = level.features.finest * std::pow(level.features.unit / level.steady, 2);
    constexpr double kChance = 8;  // over the root of a cell's size
    const double most = 2 + kChance / std::sqrt(static_cast<double>(level.features.cells.size));
    const double share = std::pow(level.unsteadiness(), 4) / 2;
    return (1 - share) * read + share * (finest < most * read).select(finest, 2 * read);
  }

  // Whether the variance is a function of the mean.
  bool find_family(const noise::Level& level, const noise::Support& support) {
    const noise::Reading& reading = level.reading;
    const double mean = level.features.heights.mean(),
                 doubt = std::max(reading.excess, reading.shortfall);
    if (support.is_binary()) return take_counts({support.highest, -1}, mean), true;
    if (support.is_counts() && series_.weights.empty()) {
      constexpr double kBias = 0.03, kScatter = 0.15;  // beyond the doubt
      const ArrayXd misses = over_poisson(level);
      if (std::abs(misses.mean()) < kBias + doubt && misses.abs().mean() < kScatter + doubt)
        return take_counts({}, mean), true;
    }
    if (reading.tied < std::max(reading.steady, reading.changing)) return false;
    const double unit = level.steady;
    const ArrayXd variances = exact_variances(level);
    if (support.lowest >= 0 && level.sds.mean() > noise::CountFamily::kSkewed * mean) {
      const auto law = noise::VarianceFunction::fit(pooled_heights(level) / unit, variances, 0);
      constexpr double kLeastUnit = 1e-3;  // of the mean
      take_counts({std::max(unit * law.linear, kLeastUnit * mean),
                   std::min(law.quadratic, noise::CountFamily::kMostQuadratic)},
                  mean);
      return true;
    }
    if (level.unsteadiness() == 0) return false;
    // A level may step in time just where the signal passes some height. No such function fits
    // that.
    constexpr double kMostMisfit = 0.7;  // of the log variance
    const ArrayXd heights = (level.features.heights - mean) / unit;
    const auto law = noise::VarianceFunction::fit(heights, variances);
    const ArrayXd misfits = 2 * (level.sds / unit).log() -
                            heights.unaryExpr([&](double x) { return law.variance(x); }).log();
    if (noise::variance(misfits) > noise::square(kMostMisfit)) return false;
    model_.centre_ = mean, model_.variance_function_ = law;
    model_.overall_ = model_.fine_ = std::sqrt(variances.mean());
    take_doubt(reading);
    return true;
  }

  // Where a series is too short for a spectrum, white noise as strong stands in.
  bool find_colour(noise::Level& white, double step) {
    constexpr double kLeast = 0.27, kMost = 1.5, kMostIfSaid = 4;  // of the network's plateau
    const bool is_said = settings_.kind == NoiseKind::kCorrelated;
    const bool is_filtered = white.reading.coloured > 0.5 && series_.times.empty() &&
                             series_.weights.empty() && !model_.is_held_;
    if (!is_filtered && !is_said) return false;
    noise::Level level = white;
    if (is_filtered) level.assume_colour();
    const double unit = level.overall();
    Joined bridged = series_;
    noise::bridge_short_gaps(bridged.values);
    const Buffer<double> scaled = bridged.observed(
        unit, level.unsteadiness() > 0 ? level.at_samples(series_.values, unit) : Buffer<float>());
    auto [spectrum, is_doubtful] =
        is_filtered ? noise::filtered_spectrum(scaled, kLeast, is_said ? kMostIfSaid : kMost)
                    : noise::Filtered{noise::steady_spectrum(scaled)};
    if (spectrum && !std::isnormal(noise::variance_of(*spectrum))) spectrum.reset();  // overflow
    // Rounding explains a white floor of up to twice its own variance.
    is_doubtful =
        is_doubtful && spectrum && 6 * spectrum->front().power > noise::square(step / unit);
    const double share =
        spectrum ? std::min(noise::variance_of(*spectrum) / noise::variance(scaled), 1.0) : 0;
    // Any colour could be a signal. The greater its share of the variance, the longer the odds must
    // be.
    constexpr double kLeastDoubt = 0.002;
    const bool is_taken = is_said || (!is_doubtful && 1 - white.reading.coloured <
                                                          std::pow(1 - share, 4) / 2 + kLeastDoubt);
    if (share > (is_said ? 0.25 : 0.5) || (is_doubtful && !is_said))
      notes_[is_taken ? "overreach" : "coloured"] = {};
    // A network that sees colour has not learnt the white level, which the floor then gives.
    const double rise = is_doubtful ? unit * std::sqrt(spectrum->front().power) / white.steady : 0;
    if (rise > 1) white.steady *= rise, white.sds *= rise;
    if (!is_taken) return false;
    white = std::move(level);
    model_.unit_ = unit;
    if (spectrum) take_colour(*spectrum);
    return spectrum.has_value();
  }

  void take_colour(const noise::Spectrum& spectrum) {
    constexpr double kFine = 0.75;  // of the Nyquist frequency
    model_.colour_ = noise::Colour(spectrum);
    model_.overall_ = model_.scale_ = std::sqrt(noise::variance_of(spectrum));
    model_.fine_ = model_.scale_ * std::sqrt(std::min(model_.colour_.power(kFine), 1.0));
  }

  const NoiseSettings& settings_;
  Notes& notes_;
  Joined series_;
  bool is_other_;          // whether the series is of the stretches that are unlike the rest
  bool is_rough_ = false;  // whether the finest details are more than noise
  NoiseModel model_;
};

std::shared_ptr<const NoiseModel> NoiseModel::other_noise(Span<const double> values,
                                                          const std::vector<Range>& stretches,
                                                          NoiseSettings settings) const {
  constexpr double kUnlike = 1.2;  // a ratio of bandwidths
  if (stretches.empty()) return {};
  settings.kind = NoiseKind::kAuto, settings.guess = SigmaGuess::kRobust, settings.outliers = false;
  Notes unheeded;
  const std::vector<Samples> excerpts = excerpts_of(values, stretches);
  const auto other = std::make_shared<const NoiseModel>(
      NoiseLearner(excerpts, settings, unheeded, true).from_data(0));
  if (other->course_ == Course::kStated) return {};
  const double band = colour_.bandwidth(), ratio = other->colour_.bandwidth() / band;
  if (band > 0.5) return kUnlike * ratio < 1 ? other : nullptr;
  // A colour that the network has missed is no white noise.
  const bool is_broad =
      ratio > kUnlike && !noise::has_noise_above_white(other->whitened(Joined(excerpts).values));
  return is_broad && !drowns(*other, *this, band) ? other : nullptr;
}

NoiseModel NoiseModel::learn(const std::vector<Samples>& excerpts, const std::vector<Samples>& few,
                             const NoiseSettings& settings, const KnownNoise& known, Notes& notes) {
  NoiseLearner learner(excerpts, settings, notes);
  NoiseModel model = known.sample.empty() ? learner.from_data(known.sigma, few)
                                          : learner.from_sample(known.sample);
  if (model.has_noise() && settings.hum == 0 && model.hum_.lines() == 0)
    note_mains(excerpts, settings.rate, model.sigma(), notes);
  return model;
}

}  // namespace cgsws
