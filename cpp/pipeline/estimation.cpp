#include "pipeline/estimation.hpp"

#include <limits>

#include "pipeline/completion/outliers.hpp"
#include "pipeline/decimation.hpp"
#include "pipeline/evaluate.hpp"
#include "pipeline/flats.hpp"

namespace cgsws {
namespace {

// With fewer steps, a signal without other noise is taken as it stands.
constexpr Index kFewestSteps = 12;

// A few noisy samples on a flat baseline are a pulse.
bool has_noise(const Scan& scan) {
  return scan.observed >= kFewestSamples && scan.noisy >= 2 &&
         (scan.noisy >= tuning::kFewestAmidFlat || 4 * scan.noisy >= scan.observed);
}

// Whether the data themselves are far quieter than this noise for a long while. Then it is signal.
bool has_quieter_stretch(const std::vector<Excerpt>& excerpts, const NoiseModel& noise) {
  constexpr Index kStretch = 512;
  constexpr double kFarQuieter = 0.1;  // in variance
  for (const Excerpt& excerpt : excerpts) {
    Buffer<double> sd(excerpt.values.size());
    noise.whiten(excerpt.values, {}).noise_sd(excerpt.values, sd);
    for (Index first = 0; first + kStretch <= size_of(sd); first += kStretch) {
      const auto noisy = excerpt.noisy.begin() + first;
      if (2 * std::count(noisy, noisy + kStretch, 0) > kStretch) continue;
      const auto values = smooth::Values::Map(&excerpt.values[first], kStretch);
      const double level = smooth::Values::Map(&sd[first], kStretch).minCoeff();
      if (((values - values.mean()) / level).square().mean() < kFarQuieter) return true;
    }
  }
  return false;
}

void take_filling(Excerpt& excerpt, const Completed& completed, Index longest) {
  for (const Range gap : completed.gaps) {
    for (Index k = gap.begin; k < gap.end && gap.size() <= longest; ++k) {
      excerpt.values[k] = completed.values[k];
      excerpt.noisy[k] = 1;
    }
  }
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

void Estimation::run(const std::vector<Signal>& signals, Job& job) {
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
    const Completed complete =
        to_grid(*model_, *settings_, read(window, samples), context_of(track)).completed;
    const Whitening white = model_->noise.whiten(complete.values, complete.level, complete.gaps);
    found.put("cells", decimate(white.samples(), window, range));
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
  // What only steps may be rounded, held or a count, and the score can tell.
  if (tiles_.empty() && is_lone() && bends >= kFewestSteps)
    tiles_ = {{0, {0, layout(0).length}, 0}};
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

bool Estimation::is_lone() const {
  return learns_ && settings_->smooths && tracks_.size() == 1 && !layout(0).is_long() &&
         has_enough(0);
}

std::vector<Excerpt> Estimation::typical_excerpts(const SmoothFit& fit) const {
  std::vector<Excerpt> typical;
  for (std::size_t i = 0; i < tiles_.size(); ++i) {
    if (!tiles_[i].is_typical || tiles_[i].noisy == 0) continue;
    Observations window = excerpt(i);
    Mask noisy = find_noisy(window.values, settings_->noise.kind).mask;
    // Carrying would hide that counts are whole.
    if (settings_->noise.kind != NoiseKind::kPoisson)
      window = Adapter(window, fit.get(), {}).to_grid(window);
    if (settings_->outliers) {
      const Mask wild =
          remove_outliers(window, learns_ ? known_.sigma : model_->noise.fine_sigma());
      for (Index k = 0; k < size_of(wild); ++k) noisy[k] &= 1 - wild[k];
    }
    typical.push_back({window.range.begin,
                       bridge(window, gaps_of(window), tracks_[tiles_[i].signal].anchors),
                       std::move(noisy), window.weights});
  }
  return typical;
}

void Estimation::conclude_excerpts(const std::vector<Archive>& visits) {
  excerpts_ = Archive();  // a copy of this object must not share it
  for (const Archive& visit : visits) excerpts_.put_all(visit.arrays());
  if (tiles_.empty()) return;
  if (!learns_) {
    if (!model_->smooth.whitens()) model_->noise.compare(typical_excerpts(nullptr), notes_);
    return;
  }
  double noisy = 0, samples = 0;
  for (std::size_t i = 0; i < tiles_.size(); ++i) {
    if (!tiles_[i].is_typical) continue;
    noisy += static_cast<double>(
        excerpts_.raw("weights/" + std::to_string(i)).empty() ? tiles_[i].noisy : 0);
    samples += static_cast<double>(tiles_[i].range.size());
  }
  sigma_fixed_ = settings_->outliers || noisy < (1 - tuning::kMostSilence) * samples;
  mend_glitches(known_.sample);
  const Observations whole = is_lone() ? excerpt(0) : Observations();
  const SmoothFit fit =
      is_lone() ? score_noise(whole, tiles_[0].noisy, known_, *settings_) : nullptr;
  NoiseChoice choice = detect_noise(fit, noisy < samples);
  if (is_lone()) choice = judge(std::move(choice), fit, whole, tiles_[0].noisy, known_, *settings_);
  if (choice.role.is_judge) notes_.erase("resampled");
  notes_.merge(choice.notes);
  // A trend takes all that is faster for noise, whatever its kind.
  if (settings_->timescale > 0) forget_doubts(notes_);
  model_ = std::make_shared<Model>(Model{std::move(choice.noise), std::nullopt, {}, choice.role});
  if (!is_lone() || !needs_smooth(*model_, *settings_, whole, layout(0))) return;
  tracks_[0].fit =
      choice.fit ? choice.fit : fit_smooth(whole, choice.role, model_->noise, *settings_);
}

NoiseChoice Estimation::detect_noise(const SmoothFit& fit, bool has_silence) const {
  std::vector<Excerpt> typical = typical_excerpts(fit);
  NoiseChoice found{NoiseModel(), {}};
  if (typical.empty()) return found;
  found.noise = NoiseModel::learn(typical, settings_->noise, known_, found.notes);
  if (settings_->noise.kind == NoiseKind::kAuto && known_.sample.empty() &&
      found.noise.is_coloured() && has_quieter_stretch(typical, found.noise)) {
    NoiseSettings white = settings_->noise;
    white.kind = NoiseKind::kWhite;
    found.notes.clear();
    found.noise = NoiseModel::learn(typical, white, known_, found.notes);
    return found;
  }
  // Leaving samples out puts clicks into coloured noise, and steps that look like it into a steep
  // signal. The gaps can now be filled smoothly.
  const bool is_coloured = found.noise.is_coloured();
  if (!(is_coloured || found.noise.may_be_coloured()) || !known_.sample.empty() || !has_silence)
    return found;
  const Model plain{found.noise, std::nullopt, {}};
  for (std::size_t i = 0, next = 0; i < tiles_.size(); ++i) {
    if (!tiles_[i].is_typical) continue;
    const Gridded gridded =
        to_grid(plain, *settings_, excerpt(i), context_of(tracks_[tiles_[i].signal]));
    take_filling(typical[next++], gridded.completed,
                 is_coloured ? tuning::kShortGap : tuning::kLongGap);
  }
  NoiseChoice again{NoiseModel(), {}};
  again.noise = NoiseModel::learn(typical, settings_->noise, known_, again.notes);
  if (is_coloured) return again;
  if (!again.noise.is_coloured() && !again.noise.may_be_coloured()) found.notes = again.notes;
  return found;
}

// The smooth member keeps its place in the model only if it earns weight here.
void Estimation::weigh_smooth() {
  Track& track = tracks_[0];
  const Observations whole = excerpt(0);
  track.curves = std::make_shared<const Curves>(
      estimate(*model_, *settings_, whole, context_of(track), false));
  Model model = *model_;
  model.smooth.share = track.curves->smooth_share;
  if (track.fit && track.fit->smooth.season()) {
    const smooth::Smooth& smooth = track.fit->smooth;
    model.smooth.season_share = model.smooth.share * smooth.season()->freedom() / smooth.freedom();
    model.smooth.period = smooth.season()->period();
  }
  model_ = std::make_shared<Model>(std::move(model));
  if (!needs_smooth(*model_, *settings_, whole, track.layout)) track.fit = nullptr;
}

void Estimation::conclude_coarse(const std::vector<Archive>& visits, Job& job) {
  std::vector<std::vector<double>> cells(tracks_.size());
  std::size_t visit = 0;
  for (std::size_t s = 0; s < tracks_.size(); visit += tracks_[s++].layout.blocks.size()) {
    if (!has_coarse_octaves(tracks_[s])) continue;
    for (std::size_t k = 0; k < tracks_[s].layout.blocks.size(); ++k) {
      tracks_[s].offsets.push_back(append_cells(cells[s], visits.at(visit + k).raw("cells")));
    }
    finish_cells(cells[s]);
  }
  if (learns_ && model_->noise.has_noise()) learn_members(cells, job);
  if (is_lone() && model_->smooth.share > 0) weigh_smooth();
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
    if (!settings_->keeps_spread) continue;
    track.coarse_variance.resize(cells[s].size());
    wavelets->variance(stretch, track.coarse_variance);
  }
}

void Estimation::learn_members(std::vector<std::vector<double>>& cells, Job& job) {
  std::vector<Buffer<double>> whitened(tiles_.size());
  std::vector<Stretch> stretches(tiles_.size());
  job.part(0.05).for_each(size_of(tiles_), [&](Index i, Job& /*part*/) {
    const Track& track = tracks_[tiles_[i].signal];
    const Completed window = to_grid(*model_, *settings_, excerpt(i), context_of(track)).completed;
    const Whitening white = model_->noise.whiten(window.values, window.level, window.gaps);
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
          has_level_,
          track.fit};
}

void Estimation::write(Index signal, Index block, const Signal& samples, const Outputs& outputs,
                       Job job) const {
  if (stage_ != Stage::kDone) throw std::logic_error("there is no model yet");
  const Track& track = tracks_.at(signal);
  const Range range = track.layout.blocks.at(block);
  std::vector<Index> order;
  const Observations window = read(track.layout.window(range, model_->reach()), samples, &order);
  const Index first = range.begin - window.range.begin;
  if (outputs.is_noise_alone() && track.has_enough && model_->noise.needs_no_estimate() &&
      !model_->smooth.whitens() && order.empty()) {
    const Completed completed = to_grid(*model_, *settings_, window, context_of(track)).completed;
    Buffer<double> sd(window.range.size());
    model_->noise.whiten(completed.values, completed.level, completed.gaps)
        .noise_sd(completed.values, sd);
    return outputs.noise_sd.write(range, &sd[first]);
  }
  Context context = context_of(track);
  context.surroundings.job = job;
  Curves curves = track.curves && !outputs.needs_spread()
                      ? *track.curves
                      : estimate(*model_, *settings_, window, context, outputs.needs_spread());
  for (Buffer<double>* curve : {&curves.mean, &curves.sd, &curves.noise_sd}) {
    if (!track.has_enough) curve->assign(curve->size(), std::numeric_limits<double>::quiet_NaN());
  }
  for (double& value : curves.whitened) value += track.offsets.empty() ? 0 : track.offsets[block];
  for (Index k = 0; settings_->side != 0 && k < window.range.size(); ++k)
    curves.outliers.push_back(std::isnan(window.values[k]) ? 1 : 0);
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
