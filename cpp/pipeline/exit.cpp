// What an estimation gives of a whole signal.
#include "pipeline/estimation.hpp"
#include "pipeline/forecast.hpp"
#include "pipeline/trend.hpp"

namespace cgsws {
namespace {

// Past the last sample it is infinite.
double time_at(const Signal& samples, Index place) {
  if (place >= samples.length) return HUGE_VAL;
  return samples.times ? samples.read({place, place + 1}).times[0] : static_cast<double>(place);
}

}  // namespace

void Estimation::write_all(Index signal, const Signal& samples, const Outputs& outputs,
                           Job& job) const {
  Outputs own = outputs;
  // A trend may reach across any number of blocks.
  if (settings_->timescale > 0 && has_enough(signal) && (outputs.mean || outputs.sd)) {
    Job searching = job.part(0.5);
    const smooth::Estimate slow = trend(without_outliers(signal, samples, searching), *settings_);
    const Range all{0, samples.length};
    if (own.mean) std::exchange(own.mean, {}).write(all, slow.mean.data());
    if (own.sd) std::exchange(own.sd, {}).write(all, slow.variance.sqrt().eval().data());
    if (!own.needs_spread() && !own.outliers) return;
  }
  job.for_each(size_of(layout(signal).blocks),
               [&](Index block, Job& part) { write(signal, block, samples, own, part.part(0)); });
}

smooth::Series Estimation::without_outliers(Index signal, const Signal& samples, Job& job) const {
  const Range all{0, samples.length};
  Observations window = samples.read(all);
  if (settings_->outliers) {
    Buffer<float> marks(all.size(), 0);
    Outputs outputs;
    outputs.outliers = {reinterpret_cast<char*>(marks.data()), sizeof(float), true, all};
    write_all(signal, samples, outputs, job);
    for (Index k = 0; k < all.size(); ++k) window.values[k] = marks[k] > 0 ? NAN : window.values[k];
  }
  shuffle_ties(window);
  return series_of(window);
}

smooth::Estimate Estimation::predict(Index signal, const Signal& samples, const Outputs& written,
                                     const smooth::Values& times) const {
  const Track& track = tracks_.at(signal);
  smooth::Estimate all{smooth::Values::Constant(times.size(), NAN),
                       smooth::Values::Constant(times.size(), NAN)};
  if (!track.has_enough) return all;
  Job job;
  if (settings_->timescale > 0)
    return trend_at(without_outliers(signal, samples, job), *settings_, times);
  Index first = 0;
  for (const Range block : track.layout.blocks) {
    const double end = time_at(samples, block.end);
    const Index stop = std::lower_bound(times.begin(), times.end(), end) - times.begin();
    if (stop == first) continue;
    const Range range = track.layout.window(block, 0).within({0, samples.length});
    const Observations window = read(range, samples);
    smooth::Estimate known{smooth::Values(range.size()), smooth::Values(range.size())};
    written.mean.read(range, known.mean.data());
    written.sd.read(range, known.variance.data());
    known.variance = known.variance.square();
    const SmoothFit fit =
        track.fit ? track.fit : fit_smooth(window, model_->smooth, model_->noise, *settings_);
    const smooth::Estimate some =
        forecast(window, known, fit, *settings_, times.segment(first, stop - first));
    all.mean.segment(first, stop - first) = some.mean;
    all.variance.segment(first, stop - first) = some.variance;
    first = stop;
  }
  return all;
}

}  // namespace cgsws
