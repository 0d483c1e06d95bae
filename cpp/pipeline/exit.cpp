// What an estimation gives of a whole signal.
#include "pipeline/estimation.hpp"
#include "pipeline/evaluate.hpp"

namespace cgsws {
namespace {

using smooth::Values;

// Past the last sample it is infinite.
double time_at(const Signal& samples, Index place) {
  if (place >= samples.length) return HUGE_VAL;
  return samples.times ? samples.read({place, place + 1}).times[0] : static_cast<double>(place);
}

// Of a column that has a value for each sample, and goes round as they do.
Values values_in(Range range, const Column& column, Index length) {
  return Values::Map(Signal{column, {}, length}.read(range).values.data(), range.size());
}

Column column_of(Buffer<double>& values) {
  return {reinterpret_cast<char*>(values.data()), sizeof(double), false, {0, size_of(values)}};
}

// Whether the seasons hold most of what changes from sample to sample. A rhythm that wanders, as a
// heart's does, leaves a trend as rough as itself.
bool is_mostly_seasonal(const smooth::Smooth& smooth) {
  constexpr double kMostLeft = 0.2;
  const auto roughness = [](const Values& x) {
    return (x.tail(x.size() - 1) - x.head(x.size() - 1)).square().sum();
  };
  const Values& mean = smooth.fitted().mean;
  return roughness(mean - smooth.seasonal()) < kMostLeft * roughness(mean);
}

}  // namespace

void Estimation::write_all(Index signal, const Signal& samples, const Outputs& outputs,
                           Job& job) const {
  Outputs own = outputs;
  const std::vector<Range>& blocks = layout(signal).blocks;
  if (settings_->timescale > 0 && has_enough(signal) && (own.mean || own.sd || own.outliers)) {
    Job searching = job.part(0.5);
    const Components slow = trend(signal, samples, searching);
    for (const Range block : blocks) {
      const auto [mean, sd] = slow.evaluate(series_of(samples.read(block)).times);
      if (own.mean) own.mean.write(block, mean.data());
      if (own.sd) own.sd.write(block, sd.data());
    }
    if (own.outliers && slow.left_out().size() > 0)
      own.outliers.write({0, samples.length},
                         slow.left_out().data() + (slow.times().size() - samples.length) / 2);
    own.mean = own.sd = own.outliers = {};
    if (!own.needs_spread()) return;
  }
  job.for_each(size_of(blocks),
               [&](Index block, Job& part) { write(signal, block, samples, own, part.part(0)); });
}

// A trend may reach across any number of blocks, and round the ends where they meet.
Components Estimation::trend(Index signal, const Signal& samples, Job& job) const {
  constexpr double kReach = 3;  // timescales
  const double margin =
      std::min(kReach * settings_->timescale, static_cast<double>(samples.length));
  const Range range =
      Range{0, samples.length}.widened(settings_->periodic ? static_cast<Index>(margin) : 0);
  Buffer<double> rest(samples.length, 0);  // at first the marks of wild samples
  job.for_each(size_of(layout(signal).blocks), [&](Index number, Job& part) {
    const Range block = layout(signal).blocks[number], wide = layout(signal).window(block, 0);
    Outputs marks;
    marks.outliers = column_of(rest);
    if (settings_->outliers) write(signal, number, samples, marks, part.part(0));
    Observations window = samples.read(wide);
    auto own = Values::Map(&rest[block.begin], block.size());
    auto given = Values::Map(&window.values[block.begin - wide.begin], block.size());
    given = (own > 0).select(NAN, given);
    own = without_seasons(window, *model_, *settings_)
              .segment(block.begin - wide.begin, block.size());
  });
  const Observations window =
      Signal{column_of(rest), samples.weights, samples.length, samples.times}.read(range);
  return {series_of(window), *model_, *settings_};
}

SmoothFit Estimation::fit_of(Index signal, Range range, const Signal& samples) const {
  const auto& prepared = tracks_.at(signal).prepared;
  if (prepared && prepared->fit) return prepared->fit;
  const Weighed weighed = weigh(tracks_[signal], read(range, samples));
  // A supple trend can hide all but the quickest harmonics of a season that was only glimpsed.
  Settings settings = *settings_;
  const double period = model_->smooth.period;
  if (model_->smooth.share == 0 && period > 0 && period == std::round(period))
    settings.likely_periods.push_back(period);
  return fit_smooth(weighed.window, weighed.course, model_->noise, model_->smooth, settings,
                    layout(signal).is_long());
}

std::shared_ptr<const Components> Estimation::components(Index signal, Range block,
                                                         const Signal& samples,
                                                         const Outputs& written) const {
  const Track& track = tracks_.at(signal);
  auto kept = std::atomic_load(&track.components);
  if (kept && kept->first == block.begin) return {kept, &kept->second};
  const auto make = [&]() -> Components {
    Job job;
    if (settings_->timescale > 0) return trend(signal, samples, job);
    const Range range = track.layout.window(block, model_->reach());
    const Range closed{range.begin, range.end + (track.layout.periodic ? 2 : 0)};
    return {series_of(read(closed, samples)),
            *model_,
            *settings_,
            fit_of(signal, range, samples),
            values_in(closed, written.mean, samples.length),
            values_in(closed, written.sd, samples.length)};
  };
  kept = std::make_shared<const std::pair<Index, Components>>(block.begin, make());
  std::atomic_store(&track.components, kept);
  return {kept, &kept->second};
}

std::pair<Values, Values> Estimation::predict(Index signal, const Signal& samples,
                                              const Outputs& written, const Values& times) const {
  Values mean = Values::Constant(times.size(), NAN), sd = mean;
  const std::vector<Range> whole{{0, samples.length}};
  Index first = 0;
  for (const Range block : settings_->timescale > 0 ? whole : layout(signal).blocks) {
    const double end = time_at(samples, block.end);
    const Index count = std::lower_bound(times.begin(), times.end(), end) - times.begin() - first;
    if (count == 0 || !has_enough(signal)) continue;
    const auto [means, sds] =
        components(signal, block, samples, written)->evaluate(times.segment(first, count));
    mean.segment(first, count) = means, sd.segment(first, count) = sds;
    first += count;
  }
  return {std::move(mean), std::move(sd)};
}

std::vector<double> Estimation::write_seasons(Index signal, const Signal& samples,
                                              const Column& sum) const {
  std::vector<double> periods;
  if (!has_enough(signal) || (model_->smooth.period == 0 && settings_->periods.empty())) return {};
  const double factor = std::pow(settings_->noise.rate, settings_->derivative);
  const bool is_in_use = !settings_->periods.empty() || model_->smooth.season_share > 0;
  for (const Range block : layout(signal).blocks) {
    const SmoothFit fit = fit_of(signal, layout(signal).window(block, model_->reach()), samples);
    if (!fit || !fit->smooth.season()) continue;
    if (!is_in_use && !is_mostly_seasonal(fit->smooth)) continue;
    const smooth::Season& season = *fit->smooth.season();
    if (season.periods().size() > periods.size()) periods = season.periods();
    const Values own = season.at(series_of(read(block, samples)).times, settings_->derivative).mean;
    if (settings_->timescale == 0) sum.write(block, (factor * own).eval().data());
  }
  return periods;
}

// Each part's error is drawn with a variance of one, and counts as that part does in the estimate.
// A season's goes with the wavelets'.
void Estimation::draw(Index signal, const Signal& samples, const Outputs& written,
                      std::uint64_t key, const std::vector<Column>& rows, Job& job) const {
  const Range all{0, samples.length};
  const Values mean = values_in(all, written.mean, all.end),
               sd = values_in(all, written.sd, all.end);
  const smooth::Series series = series_of(samples.read(all));
  heed_stop();
  const int derivative = settings_->derivative;
  const bool is_trend = settings_->timescale > 0;
  double share =
      is_trend || derivative > 0 ? 1 : model_->smooth.share - model_->smooth.season_share;
  if (series.observed() < kFewestSamples) share = 0;
  const bool has_curve = share > 0 && !is_trend && !layout(signal).is_long();
  const SmoothFit fit = has_curve ? fit_of(signal, all, samples) : nullptr;
  smooth::Stiffness stiffness = smooth::trend_stiffness(settings_->timescale, derivative);
  if (share > 0 && !is_trend && !fit) stiffness = smooth::learn_stiffness(series, derivative + 2);
  const Limits limits = limits_of(series, *model_, *settings_);
  const auto finish = [&](Index row, Values errors) {
    const Random random = Random(~key).child(row);
    if (share > 0)
      errors = (1 - share) * errors +
               share * (fit ? fit->smooth.curve().draw(derivative, random)
                            : smooth::draw_spline(series, stiffness, derivative, random));
    heed_stop();
    for (Index k = 1; k < all.end; ++k)
      if (series.times[k] == series.times[k - 1]) errors[k] = errors[k - 1];
    rows[row].write(all, limits.clamp(mean + sd * errors / std::hypot(share, 1 - share)).data());
  };
  if (share == 1 || !model_->wavelets)
    return job.for_each(size_of(rows),
                        [&](Index row, Job& /*part*/) { finish(row, Values::Zero(all.end)); });
  Buffer<double> whitened(all.end), drawn_sd(all.end);
  Outputs own;
  own.whitened = column_of(whitened), own.drawn_sd = column_of(drawn_sd);
  write_all(signal, samples, own, job);
  const auto sds = Values::Map(drawn_sd.data(), all.end);
  model_->wavelets->draw(
      whole(signal, whitened), size_of(rows), key, job, [&](Index row, Span<const float> curve) {
        finish(row, (sds > 0).select(
                        Eigen::ArrayXf::Map(curve.data(), all.end).cast<double>() / sds, 0));
      });
}

}  // namespace cgsws
