// Finds out what kind of noise a signal has.
#include <cmath>
#include <stdexcept>

#include "base/tuning.hpp"
#include "noise/model.hpp"
#include "noise/spectrum.hpp"

namespace cgsws {
namespace {

using noise::Trace;

// Leaving samples out keeps white noise white, whereas bridging them would not.
template <class Test>
Trace gather(const std::vector<Excerpt>& excerpts, const Test& is_wanted) {
  Trace trace;
  for (const Excerpt& excerpt : excerpts) {
    const Index first = trace.size();
    Index count = first;
    trace.values.resize(first + size_of(excerpt.values));
    for (Index k = 0; k < size_of(excerpt.values); ++k) {
      trace.values[count] = excerpt.values[k];
      count += static_cast<Index>(is_wanted(excerpt, k));
    }
    trace.values.resize(count);
    if (count > first) trace.stretches.push_back({first, count});
  }
  return trace;
}

Trace noisy_samples(const std::vector<Excerpt>& excerpts) {
  return gather(excerpts, [](const Excerpt& excerpt, Index k) { return excerpt.noisy[k] != 0; });
}

// Runs of zeros are flat, but belong to the counts.
Trace noisy_samples_and_zeros(const std::vector<Excerpt>& excerpts) {
  return gather(excerpts, [](const Excerpt& excerpt, Index k) {
    return excerpt.noisy[k] != 0 || excerpt.values[k] == 0;
  });
}

double count_samples(const std::vector<Excerpt>& excerpts) {
  Index count = 0;
  for (const Excerpt& excerpt : excerpts) count += size_of(excerpt.values);
  return static_cast<double>(count);
}

// Coarse steps leave samples flat where the noise is weakest, and those were left out. This is the
// factor by which their rounding error lowers the level. `step` is in units of that level.
double with_flat_samples(double step, double noisy_share) {
  if (step < 1.8 || step > 3) return 1;
  const double share = std::max(noisy_share, 0.5);
  return std::sqrt(share + (1 - share) * noise::square(step) / 12);
}

bool is_long_enough(const Trace& trace) {
  return trace.size() >= tuning::kFewestForKinds && trace.longest() >= tuning::kFewestForKinds / 2;
}

}  // namespace

NoiseModel NoiseModel::learn(const std::vector<Excerpt>& excerpts, const NoiseSettings& settings,
                             const KnownNoise& known, Notes& notes) {
  Trace trace = noisy_samples(excerpts);
  NoiseModel model;
  model.typical_step_ = noise::typical_step(trace);
  const bool looks = settings.kind == NoiseKind::kAuto && settings.guess == SigmaGuess::kRobust &&
                     known.sigma == 0 && known.sample.empty() && is_long_enough(trace);
  if (settings.kind == NoiseKind::kPoisson || (looks && noise::are_whole(trace.values))) {
    const Trace counts = noisy_samples_and_zeros(excerpts);
    if (!looks || noise::are_counts(counts)) {
      model.learn_counts(counts);
      if (!looks) noise::note_dispersion(counts, notes);
      return model;
    }
  }
  if (!known.sample.empty()) {
    model.learn_sample(known.sample, settings.kind == NoiseKind::kWhite);
    return model;
  }
  model.unit_ = model.typical_step_ > 0 ? model.typical_step_ : known.sigma;
  if (!model.has_noise()) return model;
  model.centre_ = noise::rough_median(trace.values);
  noise::normalise(trace.values, model.centre_, model.unit_, trace.values);
  if (known.sigma > 0) {
    model.learn_given(trace, known.sigma, settings.kind, notes);
    return model;
  }
  const double step = noise::rounding_step(trace), step_in_units = step * model.unit_;
  const double noisy_share = static_cast<double>(trace.size()) / count_samples(excerpts);
  if (looks || (settings.kind == NoiseKind::kCorrelated && trace.longest() >= 64)) {
    model.learn_kinds(std::move(trace), settings, step, notes);
  } else {
    model.learn_level(trace, settings, notes);
  }
  if (settings.guess == SigmaGuess::kRobust && model.colour_.is_white() && model.has_noise())
    model.unit_ *= with_flat_samples(step_in_units / model.sigma(), noisy_share);
  return model;
}

void NoiseModel::learn_counts(const Trace& counts) {
  counts_ = true;
  unit_ = std::sqrt(noise::mean(counts.values));
}

void NoiseModel::learn_sample(const std::vector<double>& sample, bool white) {
  Buffer<double> observed;
  std::copy_if(sample.begin(), sample.end(), std::back_inserter(observed),
               [](double value) { return !std::isnan(value); });
  Trace trace(observed);
  unit_ = noise::typical_step(trace);
  if (!has_noise()) throw std::invalid_argument("noise_sample is constant");
  noise::normalise(trace.values, noise::rough_median(trace.values), unit_, trace.values);
  if (white) {
    unit_ *= std::sqrt(noise::variance(trace.values));
    return;
  }
  hum_ = noise::Hum::extract(trace);
  const noise::Spectrum spectrum = noise::sampled_spectrum(trace);
  colour_ = noise::Colour(spectrum);
  scale_ = std::sqrt(spectrum.variance());
  hum_.scale(1 / scale_);
  overall_ = scale_ * std::sqrt(1 + hum_.variance());
  fine_ = std::min(noise::white_level(trace).of_details, scale_);
}

void NoiseModel::learn_given(const Trace& trace, double sigma, NoiseKind kind, Notes& notes) {
  if (kind == NoiseKind::kCorrelated && typical_step_ > 0) {
    if (const auto spectrum = noise::asserted_spectrum(trace, notes)) {
      colour_ = noise::Colour(*spectrum);
      fine_ = std::min(noise::white_level(trace).of_details / std::sqrt(spectrum->variance()), 1.0);
    }
  }
  unit_ = sigma;
}

void NoiseModel::learn_level(const Trace& trace, const NoiseSettings& settings, Notes& notes) {
  double sigma = 0;
  fixed_ = false;
  if (settings.guess == SigmaGuess::kPublished) {
    sigma = noise::published_sigma(trace, settings.filter);
  } else {
    const noise::Level level = noise::white_level(trace, &settings.filter);
    sigma = level.sigma;
    // Detail that fills the finest level would draw the chain's sigma back up.
    fixed_ = level.is_rough() && settings.guess == SigmaGuess::kRobust;
    if (settings.kind == NoiseKind::kAuto && settings.guess == SigmaGuess::kRobust &&
        noise::may_hide_floor(trace, sigma))
      notes["busy"] = {};
  }
  unit_ *= sigma;
  if (settings.guess != SigmaGuess::kGiven) return;
  if (3 * settings.guessed_sigma < unit_) notes["low_guess"] = {settings.guessed_sigma, unit_};
  unit_ = settings.guessed_sigma;
}

void NoiseModel::learn_colour(Trace& trace, const noise::Spectrum& spectrum) {
  colour_ = noise::Colour(spectrum);
  scale_ = std::sqrt(spectrum.variance());
  for (const Range stretch : trace.stretches) colour_.whiten(trace.slice(stretch));
}

// Evens the trace and its texture out, if the level follows the signal. Returns the mean of the
// variance that was divided out.
double NoiseModel::learn_law(Trace& trace, noise::Texture& texture) {
  const std::optional<noise::Law> law = noise::Law::learn(texture, -centre_ / unit_);
  if (!law) return 1;
  Trace stabilised = trace;
  law->stabilise(stabilised.values);
  noise::Texture evened(stabilised);
  // A level that still changes was only seeming to follow the signal.
  const noise::Course left = noise::Course::learn(stabilised, evened);
  if (left.changes && left.loudest > 1.5 * left.quietest) return 1;
  const double power = law->mean_variance(texture.height);
  law_ = law;
  trace = std::move(stabilised);
  texture = std::move(evened);
  return power;
}

void NoiseModel::learn_kinds(Trace trace, const NoiseSettings& settings, double step,
                             Notes& notes) {
  const NoiseKind kind = settings.kind;
  noise::Level level = noise::white_level(trace, &settings.filter);
  fine_ = level.of_details;
  // Under coarse steps, the details depend on how near the signal runs to a step's edge.
  const bool is_coarse = step > tuning::kCoarseStep * level.sigma;
  const bool has_plain_floor = !is_coarse && !level.between_lines;
  noise::Texture texture(trace);
  const double law_power = has_plain_floor ? learn_law(trace, texture) : 1;
  if (law_) level = noise::white_level(trace);
  const std::optional<noise::Spectrum> spectrum =
      kind == NoiseKind::kCorrelated ? noise::asserted_spectrum(trace, notes)
                                     : noise::evident_spectrum(trace, law_ ? 0 : step, notes);
  const double spread = kind == NoiseKind::kCorrelated ? noise::variance(trace.values) : 0;
  scale_ = level.sigma;
  if (spectrum) learn_colour(trace, *spectrum);
  if (!(scale_ > 0)) return void(*this = NoiseModel());
  if (!colour_.is_white()) {
    trace = noise::summed(trace, colour_.stride());
    texture = noise::Texture(trace);
  }
  if (!colour_.is_white() || (!is_coarse && !level.between_lines))
    course_ = noise::Course::learn(trace, texture, spectrum && spectrum->changes);
  const bool changes = course_ && course_->changes;
  if (changes) scale_ = course_->typical;
  if (!changes && !spectrum && !law_ && noise::may_hide_floor(trace, scale_)) notes["busy"] = {};
  if (changes && kind == NoiseKind::kCorrelated && noise::square(scale_) > 0.25 * spread)
    notes["overreach"] = {noise::square(scale_) / spread};
  if (!changes && spectrum && spectrum->changes) notes["changing"] = {};
  if (colour_.is_white() && !law_) fine_ = scale_;
  overall_ = scale_ * std::sqrt(law_power);
  fixed_ = changes || law_ || !colour_.is_white() || level.is_rough();
}

void NoiseModel::compare(const std::vector<Excerpt>& excerpts, Notes& notes) const {
  if (counts_ || law_ || (course_ && course_->changes) || !(typical_step_ > 0)) return;
  const Trace trace = noisy_samples(excerpts);
  const double ratio = noise::typical_step(trace) / typical_step_;
  const double chance = 3.5 / std::sqrt(static_cast<double>(trace.size()));
  if (std::abs(std::log(ratio)) > std::hypot(std::log(1.5), chance)) notes["other_noise"] = {ratio};
}

}  // namespace cgsws
