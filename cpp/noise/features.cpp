#include "noise/features.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernels/level.hpp"
#include "kernels/samples.hpp"
#include "noise/spectrogram.hpp"
#include "noise/statistics.hpp"

namespace cgsws::noise {
namespace {

using Eigen::ArrayXd;
using Eigen::ArrayXf;

// Each band is a difference of this order, among the means of `stride` neighbours.
constexpr struct {
  Index stride;
  int order;
} kBands[] = {{1, 1}, {1, 2}, {1, 4}, {1, 6}, {2, 1},  {2, 2},
              {2, 4}, {4, 2}, {4, 4}, {8, 2}, {16, 2}, {32, 2}};
constexpr Index kFinestRow = 9;   // that of the fourth differences
constexpr float kFloor = 1e-3F;   // of a square, in the unit
constexpr float kPerLog = 0.25F;  // brings a logarithm near the range that the network likes

// The middle one of about a hundred evenly spread sizes that exceed `least`. Zero if none does.
template <class Size>
double usual_size(Index count, double least, const Size& size_at) {
  constexpr Index kEnough = 128;
  Buffer<double> sizes;
  sizes.reserve(2 * kEnough);
  for (const Index stride : {(count / kEnough) | 1, Index{1}}) {
    for (Index k = 0; k < count; k += stride)
      if (size_at(k) > least) sizes.push_back(size_at(k));
    if (8 * size_of(sizes) > std::min(count, kEnough)) break;
  }
  return quantile(sizes, 0.5);
}

// The observed samples in units of their usual step, and then the means of more and more of them.
class Scales {
 public:
  explicit Scales(const Samples& samples) {
    Span<const double> y = samples.values;
    if (samples.times.empty() && samples.weights.empty() &&
        !sample_kernels().has_nan(y.data(), y.size()))
      values_.resize(y.size());
    else
      gather(samples), y = values_;
    const auto step = [&](Index k) { return std::abs(y[k + 1] / 2 - y[k] / 2); };
    unit_ = usual_size(y.size() - 1, 0, step);
    if (unit_ > 0) normalise(y, 0, unit_, values_);
  }

  [[nodiscard]] double unit() const { return unit_; }
  [[nodiscard]] Span<const double> values() const { return values_; }
  [[nodiscard]] Index stride() const { return stride_; }
  [[nodiscard]] bool is_even() const { return times_.empty(); }

  [[nodiscard]] ArrayXf differences(int order) const {
    ArrayXf result(std::max<Index>(size_of(values_) - order * stride_, 0));
    const Points points{values_.data(), is_even() ? nullptr : times_.data(), variances_.data(),
                        size_of(values_)};
    const double gain = is_even() ? std::sqrt(static_cast<double>(stride_)) : 1;
    level_kernels().differences(points, order, stride_, gain, result.data());
    return result;
  }

  void double_stride() {
    const Index count = std::max<Index>(size_of(values_) - stride_, 0);
    auto values = ArrayXd::Map(values_.data(), size_of(values_));
    if (is_even()) values.head(count) = (values.head(count) + values.tail(count)) / 2;
    for (Index k = 0; !is_even() && k < count; ++k) {
      const double share = variances_[k] / (variances_[k] + variances_[k + stride_]);
      values_[k] += share * (values_[k + stride_] - values_[k]);
      times_[k] += share * (times_[k + stride_] - times_[k]);
      variances_[k] = share * variances_[k + stride_];
    }
    values_.resize(count);
    stride_ *= 2;
  }

 private:
  // Ties are set a hair apart. A difference that holds both is then theirs alone: pure noise.
  void gather(const Samples& samples) {
    Index count = 0;
    for (Buffer<double>* own : {&values_, &times_, &variances_}) own->resize(samples.values.size());
    for (Index k = 0; k < samples.values.size(); ++k) {
      values_[count] = samples.values[k];
      times_[count] = samples.times.empty() ? static_cast<double>(k) : samples.times[k];
      variances_[count] = samples.weights.empty() ? 1 : 1.0 / samples.weights[k];
      count += std::isnan(samples.values[k]) ? 0 : 1;
    }
    for (Buffer<double>* own : {&values_, &times_, &variances_}) own->resize(count);
    constexpr double kHair = 1e-4;  // of the mean step
    const double span = times_.back() - times_.front();
    const double hair = span > 0 ? kHair * span / static_cast<double>(times_.size()) : 1;
    for (Index k = 1; k < size_of(times_); ++k)
      if (times_[k] <= times_[k - 1]) times_[k] = times_[k - 1] + hair;
  }

  Buffer<double> values_, times_, variances_;
  double unit_ = 0;
  Index stride_ = 1;
};

// The values lie over the middle of the cells, and are mirrored out to both ends.
template <class Values>
auto cell_means(const Values& values, Partition cells) {
  using Value = typename Values::Scalar;
  const Index count = values.size(), first = (count - cells.count * cells.size) / 2;
  Eigen::Array<Value, Eigen::Dynamic, 1> sums(cells.count);
  for (Index c = 0; c < cells.count; ++c) {
    const Range all = Range{0, cells.size}.shifted(first + c * cells.size),
                own = all.within({0, count});
    sums[c] = values.segment(own.begin, own.size()).sum();
    for (Index k = all.begin; k < all.end && own.size() < cells.size; ++k) {
      const Index turn = (k < 0 ? -1 - k : k) % (2 * count);
      if (!own.contains(k)) sums[c] += values[std::min(turn, 2 * count - 1 - turn)];
    }
  }
  return (sums / static_cast<Value>(cells.size)).eval();
}

// Two rows: the band's log power, and how far below that most of its squares lie. Returns its log
// power in the whole series. All is zero if that is too short for the band.
float put_band(const ArrayXf& differences, double unit, Index row, Features& features) {
  if (differences.size() == 0) return 0;
  const Partition cells = features.cells;
  Eigen::ArrayX2f logs(cells.count, 2);
  const float power =
      level_kernels().pool(differences.data(), differences.size(), static_cast<float>(1 / unit),
                           {cells.size, cells.count}, kFloor, &logs(0, 0), &logs(0, 1));
  features.of_cells.row(row) = kPerLog * logs.col(0);
  features.of_cells.row(row + 1) = 2 * kPerLog * (logs.col(0) - logs.col(1));
  return kPerLog * std::log(power + kFloor);
}

// The floor between the lines of a tone, and beside a chirp. For short frames and for long ones,
// and for the upper half of the spectrum and the quarter below: the mean log power, and that of the
// weaker cells.
void add_spectral_floors(Span<const double> values, double unit, std::vector<float>& inputs) {
  constexpr Index kShortFrame = 32, kLongFrame = 2048, kMostLong = 8;
  // If all the frames were quiet by chance, louder noise elsewhere would pass for a signal.
  const Index count = std::clamp<Index>(values.size() / kLongFrame, 2, kMostLong);
  const auto shift = static_cast<float>(-2 * std::log(unit));
  for (const auto& [wanted, most] : {std::pair(kShortFrame, kShortFrame), {kLongFrame, count}}) {
    const Spectrogram spectrogram(values, std::min(wanted, power_of_two_within(values.size())),
                                  most);
    const Index half = spectrogram.bins() / 2;
    for (const Range bins : {Range{half, 2 * half}, Range{half / 2, half}}) {
      const Span<const double> cells = spectrogram.cells(bins);
      const ArrayXf powers = ArrayXd::Map(cells.data(), cells.size()).min(1e30).cast<float>();
      const ArrayXf logs = (powers.max(1e-30F).log() + shift).max(std::log(kFloor));
      const float usual = logs.mean();
      inputs.insert(inputs.end(), {kPerLog * usual, usual - logs.min(usual).mean()});
    }
  }
}

float correlation(ArrayXf a, ArrayXf b) {
  a -= a.mean(), b -= b.mean();
  return (a * b).sum() / std::sqrt(a.square().sum() * b.square().sum() + kFloor);
}

// From each sample to the next, in this unit. Beside a gap they are NaN.
ArrayXf steps_of(Span<const double> values, double unit) {
  ArrayXd y(values.size());
  normalise(values, 0, unit, y);
  ArrayXf steps(y.size() - 1);
  level_kernels().differences({y.data(), nullptr, nullptr, y.size()}, 1, 1, std::sqrt(2.0),
                              steps.data());
  return steps;
}

// The lag at which the steps in the middle of the series differ least. Few pairs may do so by
// chance.
std::pair<Index, float> likeliest_lag(const ArrayXf& all) {
  constexpr Index kMostSteps = 640, kLongestLag = 400;
  constexpr float kChance = 2;
  const Index count = std::min(all.size(), kMostSteps);
  ArrayXf steps = ArrayXf::Constant(count + kChannels, NAN);
  steps.head(count) = all.segment((all.size() - count) / 2, count);
  std::pair<Index, float> best{0, 0};
  float least = HUGE_VALF;
  for (Index lag = 2; lag <= std::min(2 * count / 3, kLongestLag); ++lag) {
    const auto [sum, pairs] = level_kernels().mismatch(steps.data(), count, lag);
    const float cost = (sum + kFloor) / pairs * (1 + kChance / std::sqrt(pairs) + 4 / pairs);
    if (cost < least) least = cost, best = {lag, pairs};
  }
  return best;
}

// Each step less the one `lag` before, in which a season cancels, even as it grows. There is one
// for each observed sample: where it lacks a partner, the last that had one stands in.
ArrayXf seasonal_differences(const Samples& samples, const ArrayXf& steps, Index lag) {
  constexpr float kMostGrowth = 1.5;
  if (lag == 0) return {};
  const Index count = steps.size() - lag;
  const auto earlier = steps.head(count), later = steps.tail(count);
  ArrayXf all;
  const auto size_of_steps = [&](const auto& some, const auto& partners) {
    all = (some.abs() + 0 * partners).unaryExpr([](float size) { return size > 0 ? size : 0; });
    return all.sum() + kFloor;
  };
  const float growth = std::clamp(size_of_steps(later, earlier) / size_of_steps(earlier, later),
                                  1 / kMostGrowth, kMostGrowth);
  all = (later - growth * earlier) * (1 / std::sqrt(2 + 2 * growth * growth));
  const bool has_gaps = std::isnan(all.sum());
  if (!samples.weights.empty()) {
    const ArrayXf v = ArrayXf::Map(samples.weights.data(), steps.size() + 1).inverse();
    all *=
        2 * (v.head(count) + v.segment(1, count) + v.segment(lag, count) + v.tail(count)).rsqrt();
  }
  if (!has_gaps) return all;
  float last = *std::find_if(all.begin(), all.end(), [](float x) { return !std::isnan(x); });
  Index kept = 0;
  for (Index k = 0; k < count; ++k) {
    all[kept] = last = std::isnan(all[k]) ? last : all[k];
    kept += std::isnan(samples.values[k]) ? 0 : 1;
  }
  return all.head(kept);
}

// Third differences from first ones, likewise scaled.
ArrayXf twice_more(const ArrayXf& steps) {
  const Index count = std::max<Index>(steps.size() - 2, 0);
  return (steps.head(count) + steps.tail(count) - 2 * steps.segment(count > 0 ? 1 : 0, count)) *
         std::sqrt(0.1F);
}

// Where each cell lies between the extremes, and how many of its samples repeat the one before.
void put_heights(Span<const double> values, double unit, Index row, Features& features) {
  constexpr double kFarthest = 1e8;
  const auto y = ArrayXd::Map(values.data(), values.size());
  features.heights = cell_means(y, features.cells);
  const auto [least, most] = sample_kernels().extremes(values.data(), values.size());
  const ArrayXd above = ((features.heights - least) / unit).max(0.0).min(kFarthest);
  const ArrayXd below = ((most - features.heights) / unit).max(0.0).min(kFarthest);
  const ArrayXf ties = (y.tail(y.size() - 1) == y.head(y.size() - 1)).cast<float>();
  features.of_cells.row(row) = 2 * kPerLog * (above.cast<float>() + kPerLog).log();
  features.of_cells.row(row + 1) = 2 * kPerLog * (below.cast<float>() + kPerLog).log();
  features.of_cells.row(row + 2) = ((above - below) / (above + below)).cast<float>();
  features.of_cells.row(row + 3) = cell_means(ties, features.cells);
}

// Whether the bends lean to one side, as those of peaks or of skewed noise do.
ArrayXf lean_of(const ArrayXf& bends, double unit, Partition cells) {
  return cell_means(bends * bends.abs(), cells) /
         (cell_means(bends.square(), cells) + kFloor * static_cast<float>(unit * unit));
}

}  // namespace

Features features_of(const Samples& samples, const Hints& hints, Index cell) {
  constexpr double kResolution = 1e-9;  // of the usual step
  constexpr Index kLongest = 16384;     // of the series that the network was fitted to
  Scales scales(samples);
  const Index count = scales.values().size();
  Features features{Partition(count, cell)};
  if (scales.unit() == 0) return features;
  // The level is near the least of these: under a steep curve, crowded jumps, or a season.
  const auto usual = [](const ArrayXf& differences) {
    return usual_size(differences.size(), kResolution,
                      [&](Index k) { return std::abs(differences[k]); });
  };
  const ArrayXf steps = steps_of(samples.values, scales.unit()), first = scales.differences(1);
  const auto [lag, pairs] = likeliest_lag(steps);
  ArrayXf seasonal = seasonal_differences(samples, steps, lag);
  // Among many gaps few steps have a partner, and their repeats would pass for a quiet floor.
  // Unless they show a season, the plain steps say the same more surely.
  const Index repeats =
      seasonal.size() > 1 && !scales.is_even()
          ? (seasonal.tail(seasonal.size() - 1) == seasonal.head(seasonal.size() - 1)).count()
          : 0;
  if (2 * repeats > count && usual(first) < 2 * usual(seasonal)) seasonal = first;
  features.of_details = scales.unit() * usual(scales.differences(4));
  if (features.of_details == 0) return features;
  double unit = features.of_details / scales.unit();
  for (const double other : {usual(first), usual(seasonal)})
    if (other > 0) unit = std::min(unit, other);

  features.unit = unit * scales.unit();
  const Partition cells = features.cells;
  Eigen::ArrayXXf& inputs = features.of_cells.setZero(kCellInputs, cells.count);
  std::vector<float> of_series;
  add_spectral_floors(scales.values(), unit, of_series);
  put_heights(scales.values(), unit, 0, features);
  features.heights *= scales.unit();
  inputs.row(4) = lean_of(scales.differences(2), unit, cells);
  Index row = 5;
  for (const auto [stride, order] : kBands) {
    if (scales.stride() < stride) scales.double_stride();
    of_series.push_back(
        put_band(scales.differences(order), unit, std::exchange(row, row + 2), features));
  }
  of_series.push_back(put_band(seasonal, unit, row, features));
  of_series.push_back(put_band(twice_more(seasonal), unit, row + 2, features));
  features.finest = (inputs.row(kFinestRow + 2) / kPerLog).exp().cast<double>();
  const ArrayXf floors = inputs.row(kFinestRow) - inputs.row(kFinestRow + 1) / 4;
  // Negated data must read the same. So the rougher side is always up.
  const float tie_break = 0.01F * inputs.row(2).mean();  // a single cell has no correlation
  if (correlation(floors, inputs.row(0)) - correlation(floors, inputs.row(1)) < tie_break) {
    inputs.row(0).swap(inputs.row(1));
    inputs.row(2) *= -1, inputs.row(4) *= -1;
  }
  const auto log = [](auto x) { return kPerLog * std::log1p(static_cast<float>(x)); };
  of_series.insert(
      of_series.end(),
      {correlation(floors, inputs.row(0)), correlation(floors, inputs.row(1)),
       std::abs(correlation(floors, ArrayXf::LinSpaced(cells.count, 0, 1))), log(pairs),
       log(std::min(count, kLongest)) - 1, log(cell), log(hints.step / features.unit) / kPerLog,
       scales.is_even() ? 0.0F : 1.0F, hints.has_outliers ? 1.0F : 0.0F, 0});
  features.of_series = ArrayXf::Map(of_series.data(), kSeriesInputs);
  return features;
}

}  // namespace cgsws::noise
