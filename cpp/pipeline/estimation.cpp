#include "pipeline/estimation.hpp"

#include <limits>

#include "noise/statistics.hpp"
#include "pipeline/completion/outliers.hpp"
#include "pipeline/decimation.hpp"
#include "pipeline/evaluate.hpp"

namespace cgsws {
namespace {

// A few noisy samples on a flat baseline are a pulse.
bool has_noise(const Scan& scan) {
  return scan.observed >= kFewestSamples && scan.noisy >= 2 &&
         (scan.noisy >= tuning::kFewestAmidFlat || 4 * scan.noisy >= scan.observed);
}

}  // namespace

Estimation::Estimation(std::shared_ptr<const Settings> settings, const std::vector<Index>& lengths,
                       KnownNoise known, std::uint64_t key, std::shared_ptr<const Model> model)
    : settings_(std::move(settings)),
      model_(std::move(model)),
      known_(std::move(known)),
      key_(key),
      learns_(!model_),
      has_level_(known_.sigma > 0) {
  for (const Index length : lengths) {
    if (length < 1) throw std::invalid_argument("a signal is empty");
    tracks_.push_back({Layout(length, *settings_)});
  }
  if (settings_->wavelets.samples_coefficients() && (!learns_ || lengths.size() != 1)) {
    throw std::invalid_argument("a chain that samples the coefficients serves one signal alone");
  }
  if (learns_) model_ = std::make_shared<Model>();
}

void Estimation::run(const std::vector<Signal>& signals, Job& job, bool keeps_model) {
  std::vector<std::pair<Index, Index>> blocks;
  for (Index signal = 0; signal < size_of(tracks_); ++signal) {
    for (Index k = 0; k < size_of(layout(signal).blocks); ++k) blocks.emplace_back(signal, k);
  }
  // Learning takes about as long as a quick visit to so many blocks.
  const double share = 1 / (3 + 300 / static_cast<double>(blocks.size()));
  while (stage_ != Stage::kDone) {
    std::vector<Archive> visits(blocks.size());
    job.part(share).for_each(size_of(blocks), [&](Index i, Job& /*part*/) {
      visits[i] = visit(blocks[i].first, blocks[i].second, signals.at(blocks[i].first));
    });
    Job concluding = job.part(stage_ == Stage::kCoarse ? 1 - 3 * share : 0);
    conclude(visits, concluding);
    concluding.reach(1);
    if (!keeps_model && has_curve()) stage_ = Stage::kDone;
  }
}

Archive Estimation::visit(Index signal, Index block, const Signal& samples) const {
  const Track& track = tracks_.at(signal);
  const Range range = track.layout.blocks.at(block);
  if (stage_ == Stage::kScan) return scan_block(samples.read(range), *settings_);
  Archive found;
  for (std::size_t i = 0; stage_ == Stage::kExcerpts && i < tiles_.size(); ++i) {
    if (tiles_[i].signal != signal || !range.contains(tiles_[i].range.begin)) continue;
    const Observations window = read(tiles_[i].range, samples);
    found.put("times/" + std::to_string(i), window.times);
    found.put("values/" + std::to_string(i), window.values);
    found.put("weights/" + std::to_string(i), window.weights);
  }
  if (stage_ == Stage::kCoarse && has_coarse_octaves(track)) {
    const Range window = track.layout.window(range, model_->noise.reach());
    const Prepared prepared = prepare(track, read(window, samples));
    const Completed& complete = prepared.completed;
    found.put("cells", decimate(complete.whitened(model_->noise).samples(), window, range));
    std::vector<float> knots = course_knots(prepared.weighed.course, window, range);
    if (!complete.recolouring.stretches.empty()) knots.assign(knots.size(), 0);  // that is not kept
    found.put("course", knots);
    std::vector<Index> outliers;
    for (Index k = range.begin; k < range.end && settings_->outliers; ++k)
      if (prepared.weighed.outliers[k - window.begin] != 0) outliers.push_back(k);
    found.put("outliers", outliers);
  }
  return found;
}

void Estimation::conclude(const std::vector<Archive>& visits, Job& job) {
  if (stage_ == Stage::kDone) return;
  if (stage_ == Stage::kScan) conclude_scan(visits);
  if (stage_ == Stage::kExcerpts) conclude_excerpts(visits);
  if (stage_ == Stage::kCoarse) conclude_coarse(visits, job);
  stage_ = static_cast<Stage>(static_cast<int>(stage_) + 1);
}

void Estimation::conclude_scan(const std::vector<Archive>& visits) {
  std::vector<Tile> tiles;
  Index visit = 0, bends = 0;
  for (Index signal = 0; signal < size_of(tracks_); ++signal) {
    Track& track = tracks_[signal];
    Scan scan;
    for (const Range block : track.layout.blocks) {
      scan.add(signal, block, visits.at(visit++), *settings_);
    }
    track.has_enough = scan.observed >= (learns_ ? kFewestSamples : 1);
    track.anchors = std::move(scan.anchors);
    bends += scan.bends;
    if (!track.has_enough) notes_["too_few"] = {learns_ ? kFewestSamples : 1.0};
    for (Tile& tile : scan.tiles) tile.noisy = has_noise(scan) ? tile.noisy : 0;
    tiles.insert(tiles.end(), scan.tiles.begin(), scan.tiles.end());
  }
  tiles_ = choose_excerpts(std::move(tiles), *settings_);
  if (learns_ && tiles_.empty() && known_.sigma == 0 && bends > tuning::kMostBendsWithoutNoise) {
    notes_["resampled"] = {};
  }
}

Observations Estimation::excerpt(std::size_t number) const {
  const std::vector<double>& values = excerpts_.raw("values/" + std::to_string(number));
  const std::vector<double>& weights = excerpts_.raw("weights/" + std::to_string(number));
  const std::vector<double>& times = excerpts_.raw("times/" + std::to_string(number));
  return {tiles_[number].range,
          {values.begin(), values.end()},
          {weights.begin(), weights.end()},
          {times.begin(), times.end()}};
}

bool Estimation::is_lone() const { return learns_ && tracks_.size() == 1 && !layout(0).is_long(); }

// Whether the smooth member has given all that was asked for, whatever the others would learn.
bool Estimation::has_curve() const {
  const auto& prepared = tracks_[0].prepared;
  return prepared && prepared->fit && prepared->fit->suffices && model_->smooth.share > 0 &&
         prepared->weighed.recolouring.stretches.empty() && !settings_->wavelets.gibbs.checked &&
         settings_->derivative == 0 && settings_->timescale == 0;
}

// What carries no noise is a gap in them.
std::vector<Observations> Estimation::noisy_excerpts() const {
  std::vector<Observations> windows;
  for (std::size_t i = 0; i < tiles_.size(); ++i) {
    if (tiles_[i].is_extra) continue;
    Observations& window = windows.emplace_back(excerpt(i));
    if (tiles_[i].noisy < window.range.size()) {
      const Mask noisy =
          noise::find_noisy(window.values, settings_->noise.kind == NoiseKind::kPoisson).mask;
      for (Index k = 0; k < size_of(noisy); ++k)
        window.values[k] = noisy[k] != 0 ? window.values[k] : NAN;
    }
  }
  return windows;
}

// The coarse stage has weighed a long signal, and kept what it found.
Weighed Estimation::weigh(const Track& track, Observations window) const {
  const Range range = window.range;
  Weighed known{std::move(window)};
  const bool is_kept =
      stage_ == Stage::kDone && has_coarse_octaves(track) && !track.layout.periodic;
  auto course = is_kept ? course_in(track.course, range) : std::nullopt;
  if (course) known.course = std::move(*course);
  if (is_kept && settings_->outliers) known.outliers.resize(range.size(), 0);
  for (auto place = std::lower_bound(track.outliers.begin(), track.outliers.end(), range.begin);
       is_kept && place != track.outliers.end() && *place < range.end; ++place)
    known.outliers[*place - range.begin] = 1;
  return weigh_samples(std::move(known), model_->noise, *settings_, has_level_ || course);
}

Prepared Estimation::prepare(const Track& track, Observations window) const {
  if (track.prepared) return *track.prepared;
  return cgsws::prepare(*model_, *settings_, weigh(track, std::move(window)), context_of(track));
}

void Estimation::conclude_excerpts(const std::vector<Archive>& visits) {
  constexpr double kOtherNoise = 1.5;
  excerpts_ = Archive();  // a copy of this object must not share it
  for (const Archive& visit : visits) excerpts_.put_all(visit.arrays());
  if (tiles_.empty()) return;
  const std::vector<Observations> windows = noisy_excerpts();
  const Observations& middle = windows[windows.size() / 2];
  if (!learns_) {
    const double loudness =
        model_->noise.loudness({middle.values, middle.weights, middle.times}, settings_->noise);
    if (std::max(loudness, 1 / loudness) > kOtherNoise) notes_["other_noise"] = {loudness};
    return;
  }
  std::vector<noise::Samples> excerpts;
  double noisy = 0, samples = 0;
  for (const Observations& window : windows) {
    excerpts.push_back({window.values, window.weights, window.times});
    noisy += static_cast<double>(window.weights.empty() ? noise::count_observed(window.values) : 0);
    samples += static_cast<double>(window.range.size());
  }
  sigma_fixed_ = settings_->outliers || noisy < (1 - tuning::kMostSilence) * samples;
  mend_glitches(known_.sample);
  Model model{NoiseModel::learn(excerpts, first_look(excerpts, *settings_), settings_->noise,
                                known_, notes_),
              std::nullopt,
              {}};
  // A trend takes all that is faster for noise, whatever its kind.
  if (settings_->timescale > 0)
    for (const char* name : {"coloured", "doubtful", "overreach", "resampled"}) notes_.erase(name);
  admit_smooth(model, 2 * noisy > samples, windows.size() / 2);
  model_ = std::make_shared<Model>(std::move(model));
}

// By a glance at one excerpt. A lone signal is that excerpt, and keeps what is made of it.
void Estimation::admit_smooth(Model& model, bool is_mostly_noisy, std::size_t middle) {
  const auto weigh_middle = [&] {
    return weigh_samples({excerpt(middle)}, model.noise, *settings_, has_level_);
  };
  Weighed weighed = weigh_middle();
  const Observations& window = weighed.window;
  const Index length = layout(tiles_[middle].signal).length;
  if (is_mostly_noisy || !window.weights.empty() || window.range.size() < kShort)
    model.smooth = expected_role(window, length, model.noise, *settings_);
  if (!is_lone()) return;
  Context context = context_of(tracks_[0]);
  Prepared prepared = cgsws::prepare(model, *settings_, std::move(weighed), context);
  context.earlier = prepared.fit.get();
  if (prepared.fit && model.noise.raise_to(level_beside_season(excerpt(0), *prepared.fit)))
    prepared = cgsws::prepare(model, *settings_, weigh_middle(), context);
  tracks_[0].prepared = std::make_shared<const Prepared>(std::move(prepared));
}

// The smooth member keeps its place in the model only if it earns weight in a few excerpts, each
// taken as a whole signal.
void Estimation::weigh_smooth(Span<const double> cells) {
  constexpr Index kMostTrials = 3;
  const Index trials = std::min(size_of(tiles_), kMostTrials);
  Model model = *model_;
  model.smooth = {};
  for (Index trial = 0; trial < trials; ++trial) {
    Observations window = excerpt((2 * trial + 1) * size_of(tiles_) / (2 * trials));
    const Track whole{Layout(window.range.size(), *settings_)};
    const Track& track = is_lone() ? tracks_[0] : whole;
    Prepared prepared = prepare(track, std::move(window));
    const SmoothFit fit = prepared.fit;
    auto curves = std::make_shared<const Curves>(
        estimate(*model_, *settings_, std::move(prepared), context_of(track), false));
    const double curves_share = curves->smooth_share,
                 share = curves_share / static_cast<double>(trials);
    model.smooth.share = std::min(model.smooth.share + share, 1.0);
    if (fit && fit->smooth.season()) {
      model.smooth.season_share += share * fit->smooth.season()->freedom() / fit->smooth.freedom();
      model.smooth.period = fit->smooth.season()->periods()[0];
    }
    if (is_lone()) tracks_[0].curves = std::move(curves);
    if (model.smooth.period > 0 && curves_share < 0.5) break;  // another trial would cost as much
  }
  if (!cells.empty() && model.smooth.period == 0 && model.smooth.share > 0)
    model.smooth.period = slow_period(cells, *settings_);
  model_ = std::make_shared<Model>(std::move(model));
  if (model_->smooth.share == 0 && model_->smooth.period == 0) tracks_[0].prepared = nullptr;
}

void Estimation::conclude_coarse(const std::vector<Archive>& visits, Job& job) {
  std::vector<std::vector<double>> cells(tracks_.size());
  std::size_t visit = 0;
  for (std::size_t s = 0; s < tracks_.size(); visit += tracks_[s++].layout.blocks.size()) {
    if (!has_coarse_octaves(tracks_[s])) continue;
    Track& track = tracks_[s];
    for (std::size_t k = 0; k < track.layout.blocks.size(); ++k) {
      track.offsets.push_back(append_cells(cells[s], visits.at(visit + k).raw("cells")));
      for (const double place : visits[visit + k].raw("outliers"))
        track.outliers.push_back(static_cast<Index>(place));
      const std::vector<double>& knots = visits[visit + k].raw("course");
      if (knots.empty()) continue;
      track.course.resize(divide_up(track.layout.length, kCourseStep), 1);
      std::copy(knots.begin(), knots.end(),
                &track.course[track.layout.blocks[k].begin / kCourseStep]);
    }
    finish_cells(cells[s]);
  }
  if (learns_ && model_->noise.has_noise()) learn_members(cells, job);
  if (learns_ && model_->smooth.share > 0) weigh_smooth(cells[tiles_[0].signal]);
  tiles_ = {};
  excerpts_ = Archive();
  known_ = {};
  const std::optional<Wavelets>& wavelets = model_->wavelets;
  for (std::size_t s = 0; wavelets && s < tracks_.size(); ++s) {
    if (cells[s].empty()) continue;
    Track& track = tracks_[s];
    const Stretch stretch = coarse_stretch(cells[s], track.layout);
    track.coarse_residual.resize(cells[s].size());
    wavelets->apply(stretch, track.coarse_residual);
    if (!settings_->keeps_spread && model_->smooth.share == 0) continue;
    track.coarse_variance = coarse_variance(*wavelets, stretch);
  }
}

void Estimation::learn_members(std::vector<std::vector<double>>& cells, Job& job) {
  std::vector<Buffer<double>> whitened(tiles_.size());
  std::vector<Stretch> stretches(tiles_.size());
  job.part(0.05).for_each(size_of(tiles_), [&](Index i, Job& /*part*/) {
    const Track& track = tracks_[tiles_[i].signal];
    const auto prepared =
        track.prepared ? track.prepared : std::make_shared<Prepared>(prepare(track, excerpt(i)));
    const Whitening white = prepared->completed.whitened(model_->noise);
    whitened[i].assign(white.samples().begin(), white.samples().end());
    stretches[i] = window_stretch(whitened[i], track.layout);
    stretches[i].weight = tiles_[i].weight;
  });
  Index longest = 0;
  for (std::size_t s = 0; s < tracks_.size(); ++s) {
    longest = std::max(longest, tracks_[s].layout.length);
    if (!cells[s].empty()) stretches.push_back(coarse_stretch(cells[s], tracks_[s].layout));
  }
  Model model = *model_;
  Job learning = job.part(0.95);
  WaveletFit fitted = learn(model, *settings_, stretches, longest, sigma_fixed_, key_, learning);
  learning.reach(1);
  model_ = std::make_shared<Model>(std::move(model));
  for (std::size_t s = 0; s < tracks_.size(); ++s) {
    for (double& cell : cells[s]) cell /= fitted.sigma;
    for (double& offset : tracks_[s].offsets) offset /= fitted.sigma;
  }
  tracks_[tiles_[0].signal].known_residual = std::move(fitted.residual);
  tracks_[tiles_[0].signal].known_freedom = fitted.freedom;
  chains_ = fitted.chains;
  notes_.merge(fitted.notes);
}

bool Estimation::has_coarse_octaves(const Track& track) const {
  const std::optional<Wavelets>& wavelets = model_->wavelets;
  return track.layout.is_decimated() && track.has_enough && model_->noise.has_noise() &&
         (!wavelets || wavelets->octaves() > tuning::kBlockOctaves);
}

Observations Estimation::read(Range range, const Signal& samples, std::vector<Index>* order) const {
  Observations window = samples.read(range);
  remove_hum(window, *settings_);
  std::vector<Index> origins = shuffle_ties(window);
  drop_one_side(window, *settings_);
  if (order != nullptr) *order = std::move(origins);
  return window;
}

Context Estimation::context_of(const Track& track) const {
  return {track.layout,
          track.anchors,
          {track.coarse_residual, track.coarse_variance, track.known_residual, track.known_freedom},
          !track.layout.is_long() || stage_ == Stage::kDone};
}

void Estimation::write(Index signal, Index block, const Signal& samples, const Outputs& outputs,
                       Job job) const {
  if (stage_ != Stage::kDone) throw std::logic_error("there is no model yet");
  const Track& track = tracks_.at(signal);
  const Range range = track.layout.blocks.at(block);
  std::vector<Index> order;
  Observations window = read(track.layout.window(range, model_->reach()), samples, &order);
  const Index first = range.begin - window.range.begin;
  if (outputs.is_noise_alone() && track.has_enough && !model_->noise.follows_signal() &&
      model_->smooth.period == 0) {
    const Buffer<float> course = weigh(track, std::move(window)).course;
    Buffer<double> sd(range.size(), model_->noise.sigma());
    for (Index k = 0; k < range.size() && !course.empty(); ++k) sd[k] *= course[first + k];
    return outputs.noise_sd.write(range, sd.data());
  }
  Context context = context_of(track);
  context.surroundings.job = job;
  Mask beyond;  // one-sided outliers were read as gaps
  for (Index k = 0; settings_->side != 0 && k < window.range.size(); ++k)
    beyond.push_back(std::isnan(window.values[k]) ? 1 : 0);
  Curves curves = track.curves && !outputs.needs_spread()
                      ? *track.curves
                      : estimate(*model_, *settings_, prepare(track, std::move(window)), context,
                                 outputs.needs_spread());
  for (Buffer<double>* curve : {&curves.mean, &curves.sd, &curves.noise_sd}) {
    if (!track.has_enough) curve->assign(curve->size(), std::numeric_limits<double>::quiet_NaN());
  }
  for (double& value : curves.whitened) value += track.offsets.empty() ? 0 : track.offsets[block];
  if (!beyond.empty()) curves.outliers = std::move(beyond);
  const Mask marks = order.empty() ? Mask() : curves.outliers;
  for (Index k = 0; k < size_of(marks); ++k) curves.outliers[order[k]] = marks[k];
  const auto put = [&](const Column& column, const auto& values) {
    if (column && !values.empty()) column.write(range, &values[first]);
  };
  put(outputs.mean, curves.mean);
  put(outputs.sd, curves.sd);
  put(outputs.noise_sd, curves.noise_sd);
  put(outputs.outliers, curves.outliers);
  put(outputs.whitened, curves.whitened);
  put(outputs.drawn_sd, curves.drawn_sd);
}

Stretch Estimation::whole(Index signal, Span<const double> whitened) const {
  if (whitened.size() != layout(signal).length) throw std::invalid_argument("wrong length");
  return {whitened, layout(signal).periodic};
}

}  // namespace cgsws
