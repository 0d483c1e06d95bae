#include "noise/level.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "kernels/samples.hpp"
#include "noise/statistics.hpp"
#include "noise/support.hpp"

namespace cgsws::noise {
namespace {

// A glance that spares the network most of a steady signal. Cumulative sums find the runs in which
// even the weakest of three fine filters is louder than noise of this level, or is quieter.
std::vector<Range> suspect_stretches(Span<const double> samples, double sigma) {
  constexpr Index kCell = 4 * kDetailOutputs, kMargin = 8 * kCell;
  constexpr float kLoud = 0.15F, kQuiet = -0.9F, kFlat = -40, kMostOfOne = 1.3F, kEvidence = 2.5F;
  Eigen::ArrayXd powers(std::max<Index>(samples.size() - kDetailOutputs, 0) / kCell);
  sample_kernels().weakest_powers(samples.data(), powers.size(), 1 / sigma, powers.data());
  const Eigen::ArrayXf logs = powers.cast<float>().eval().log();
  std::vector<Range> found;
  float evidence[2] = {};
  Index since[2] = {};
  for (Index cell = 0; cell < logs.size(); ++cell) {
    const float scores[] = {logs[cell] - kLoud, logs[cell] > kFlat ? kQuiet - logs[cell] : 0};
    for (int side = 0; side < 2; ++side) {
      evidence[side] =
          std::clamp(evidence[side] + std::min(kMostOfOne, scores[side]), 0.0F, 2 * kEvidence);
      since[side] = evidence[side] > 0 ? since[side] : cell;
      if (evidence[side] < kEvidence) continue;
      Range range = Range{since[side] * kCell, (cell + 1) * kCell}.widened(kMargin).within(
          {0, samples.size()});
      for (; !found.empty() && found.back().end >= range.begin; found.pop_back())
        range.begin = std::min(range.begin, found.back().begin);
      found.push_back(range);
    }
  }
  return found;
}

constexpr double kNear = 0.15;  // in the log level; following so slight a change gains nothing

// Brings a level to the expected one, by degrees, where it is near that.
Eigen::ArrayXd if_plainly_other(const Eigen::ArrayXd& sds, double sigma, const Reading& reading) {
  const double near = kNear + reading.excess / 2;
  const Eigen::ArrayXd logs = (sds / sigma).log();
  return sigma * (logs * (logs.abs() / near - 1).max(0.0).min(1.0)).exp();
}

}  // namespace

Index cell_for(Index samples) {
  constexpr Index kCells = 128;
  Index size = 2;
  while (size < kWidestCell && samples > kCells * size) size *= 2;
  return size;
}

Level::Level(const Samples& samples, const Hints& hints, Index cell)
    : features(features_of(samples, hints, cell)) {
  if (features.unit > 0) read();
}

void Level::assume_colour() {
  features.of_series[kSeriesInputs - 1] = 1;
  read();
}

void Level::read() {
  reading = read_noise(features.of_cells, features.of_series);
  reading.excess = std::min(reading.excess, kMostDoubt);
  reading.shortfall = std::min(reading.shortfall, kMostDoubt);
  // The network leans low. Where it is nearly sure, that costs more than it guards against.
  constexpr float kNearlySure = 0.3F, kLean = 0.25F, kLeanIfUnsteady = 0.04F;
  const float lean =
      kLean * std::min(reading.shortfall, kNearlySure) + kLeanIfUnsteady * unsteadiness();
  steady = features.unit * std::exp(reading.level + lean);
  sds = steady * (unsteadiness() * (reading.levels - reading.level)).exp().cast<double>();
}

// Sharp features pass for loud noise, and losing them costs more than leaving noise in. So the odds
// must be long.
float Level::unsteadiness() const {
  constexpr float kLikely = 0.2F, kRuledOut = 0.008F;  // chances that it is steady
  return std::clamp(std::log(kLikely / reading.steady) / std::log(kLikely / kRuledOut), 0.0F, 1.0F);
}

bool Level::changes() const { return (sds / steady).log().abs().maxCoeff() > kNear; }

// Taking loud noise for quiet leaves it all in, whereas the reverse costs little. So between two
// cells, the louder counts for more.
Buffer<float> Level::at_samples(Span<const double> values, double sigma) const {
  const Partition cells = features.cells;
  const Eigen::ArrayXf own = (sds / sigma).max(1 / kWidestLevel).min(kWidestLevel).cast<float>();
  const auto edge = [&](Index c) {
    const float a = own[std::max<Index>(c - 1, 0)], b = own[std::min(c, cells.count - 1)];
    return (a * a * a + b * b * b) / (a * a + b * b);
  };
  const Eigen::ArrayXf ramp =
      (Eigen::ArrayXf::LinSpaced(cells.size, 1, static_cast<float>(cells.size)) - 0.5F) /
      static_cast<float>(cells.size);
  Eigen::ArrayXXf levels(cells.size, cells.count);
  for (Index c = 0; c < cells.count; ++c) levels.col(c) = edge(c) + (edge(c + 1) - edge(c)) * ramp;
  Buffer<float> found(values.size());
  if (!sample_kernels().has_nan(values.data(), values.size()))
    return std::copy_n(&levels(cells.overhang), values.size(), found.begin()), found;
  for (Index k = 0, next = cells.overhang; k < values.size();
       next += std::isnan(values[k++]) ? 0 : 1)
    found[k] = levels(std::min(next, levels.size() - 1));
  return found;
}

// A stretch is found among the samples that have noise, but read with its gaps, or a season would
// not show.
Buffer<float> follow_level(const Samples& samples, double sigma, bool changes, const Hints& hints,
                           Index widest_cell) {
  Span<const double> values = samples.values, observed = values;
  const Mask noisy = find_noisy(values, false).mask;
  Buffer<double> kept, masked;
  Buffer<Index> starts;  // of each of the kept, with the gap before it
  if (std::memchr(noisy.data(), 0, noisy.size()) != nullptr) {
    masked.resize(values.size()), kept.resize(values.size()), starts.resize(values.size() + 2);
    Index count = starts[0] = 0;
    for (Index k = 0; k < values.size(); count += noisy[k++]) {
      const double either[] = {NAN, values[k]};  // gaps at random would defeat a branch
      masked[k] = either[noisy[k]], kept[count] = values[k], starts[count + 1] = k + 1;
    }
    starts[count] = values.size(), values = masked, observed = {kept.data(), count};
  }
  if (observed.size() < kFewestMeasured || (!changes && !samples.weights.empty())) return {};
  Buffer<float> levels;
  for (Range range :
       changes ? std::vector{Range{0, observed.size()}} : suspect_stretches(observed, sigma)) {
    const Index cell = std::min(cell_for(range.size()), widest_cell);
    if (!masked.empty()) range = {starts[range.begin], starts[range.end]};
    const Span<const double> times =
        samples.times.empty() ? samples.times : samples.times.slice(range);
    Level level({values.slice(range), samples.weights, times}, hints, cell);
    if (level.steady == 0) continue;
    if (!changes) level.sds = if_plainly_other(level.sds, sigma, level.reading);
    if ((level.sds == sigma).all()) continue;
    levels.resize(values.size(), 1);
    std::copy_n(level.at_samples(values.slice(range), sigma).begin(), range.size(),
                &levels[range.begin]);
  }
  return levels;
}

void divide_by_level(Span<double> samples, Span<const float> level, Index stride) {
  constexpr Index kTrendHalfWidth = 32;  // a narrower trend brings its noise into the signal
  constexpr Index kPiece = 1024;
  const Range all{0, samples.size()};
  const Buffer<double> given(samples.begin(), samples.end());
  const auto levels = Eigen::ArrayXf::Map(level.data(), all.end);
  double offset = 0, before = 1.0 / level[0];
  for (Index first = 0; first < all.end; first += kPiece) {
    const Range own = Range{first, first + kPiece}.within(all),
                wide = own.widened(kTrendHalfWidth * stride).within(all);
    auto piece = Eigen::ArrayXd::Map(&samples[first], own.size());
    if ((levels.segment(first, own.size()) - level[std::max<Index>(first - 1, 0)]).abs().sum() ==
        0) {
      piece = piece * before - offset;
      continue;
    }
    const Buffer<double> trend =
        triangle_average(Span<const double>(given).slice(wide), kTrendHalfWidth * stride);
    for (Index k = own.begin; k < own.end; ++k) {
      const double weight = 1.0 / level[k];
      offset += trend[k - wide.begin] * (weight - std::exchange(before, weight));
      samples[k] = samples[k] * weight - offset;
    }
  }
}

}  // namespace cgsws::noise
