#include "noise/colour.hpp"

#include <Eigen/Core>
#include <cmath>

#include "noise/autoregression.hpp"
#include "noise/spectrogram.hpp"
#include "noise/statistics.hpp"

namespace cgsws::noise {
namespace {

// The autoregression follows the log spectrum to this root mean square, down to this share of its
// peak. Its order is bounded, for speed.
constexpr double kSpectrumMisfit = 0.15, kSpectrumFloor = 1e-7;
constexpr Index kHighestOrder = 256;

using Vector = Eigen::Map<const Eigen::VectorXd>;

constexpr Index kGrid = 2048, kCoarseGrid = 256;

// Of unit white noise through the inverse of this filter, by Goertzel's recursion.
double power_at(double frequency, const std::vector<double>& taps) {
  const double twice_cosine = 2 * std::cos(kPi * frequency);
  double last = 0, before = 0;
  for (const double tap : taps) before = std::exchange(last, tap + twice_cosine * last - before);
  const double real = last - before * twice_cosine / 2;
  return 1 / std::max(square(real) + square(before * std::sin(kPi * frequency)), 1e-30);
}

Eigen::ArrayXd on_grid(const Spectrum& bands) {
  Eigen::ArrayXd logs = Eigen::ArrayXd::Constant(kGrid + 1, std::log(bands[0].power));
  for (Index i = 1; i < size_of(bands); ++i) {
    const Band &upper = bands[i - 1], &lower = bands[i];
    const double slope =
        std::log(upper.power / lower.power) / std::log(upper.frequency / lower.frequency);
    const auto step = [](const Band& band) {
      return static_cast<Index>(band.frequency * kGrid) + 1;
    };
    logs.head(step(lower)) = std::log(lower.power);
    for (Index k = step(lower); k < step(upper); ++k)
      logs[k] = logs[0] + slope * std::log(static_cast<double>(k) / kGrid / lower.frequency);
  }
  return logs.exp();
}

double integral(const Eigen::ArrayXd& values) {
  return (values.head(kGrid) + values.tail(kGrid)).mean() / 2;
}

std::vector<double> fit_reflections(const Spectrum& spectrum) {
  Eigen::ArrayXd power = on_grid(spectrum);
  power += kSpectrumFloor * power.maxCoeff();
  // Each lag's cosines follow from those of the two before it.
  static const Eigen::ArrayXd first = Eigen::ArrayXd::LinSpaced(kGrid + 1, 0, kPi).cos();
  Eigen::ArrayXd terms = power, earlier = power * first;
  std::vector<double> lags{integral(terms)};
  Autoregression predictor;
  const auto follows = [&] {
    double squares = 0;
    for (const Band& band : spectrum) {
      const Index step = std::lround(band.frequency * kGrid);
      const double fitted =
          lags[0] * predictor.error * power_at(static_cast<double>(step) / kGrid, predictor.taps);
      squares +=
          square(std::log(fitted / power[step])) / (square(kSpectrumMisfit) + square(band.error));
    }
    return squares < static_cast<double>(spectrum.size());
  };
  std::vector<double> reflections;
  for (Index order = 0; order < kHighestOrder; ++order) {
    if ((order == 0 || order == power_of_two_within(order)) && follows()) break;
    earlier = 2 * first * terms - earlier;
    terms.swap(earlier);
    lags.push_back(integral(terms));
    reflections.push_back(predictor.extend_to_fit(lags));
  }
  return reflections;
}

}  // namespace

double variance_of(const Spectrum& spectrum) { return integral(on_grid(spectrum)); }

Colour::Colour(const Spectrum& spectrum) : Colour(fit_reflections(spectrum)) {}

Colour::Colour(std::vector<double> reflections) : reflections_(std::move(reflections)) {
  if (is_white()) return;
  Autoregression predictor;
  for (const double reflection : reflections_) predictor.extend(reflection);
  taps_ = predictor.taps;
  for (double& tap : taps_) tap /= std::sqrt(predictor.error);

  Buffer<double> power(kCoarseGrid);
  power_below_ = {0.0};
  for (Index k = 0; k < kCoarseGrid; ++k) {
    power[k] = power_at((static_cast<double>(k) + 0.5) / kCoarseGrid, taps_);
    power_below_.push_back(power_below_.back() + power[k] / kCoarseGrid);
  }
  const auto [least, most] = std::minmax_element(power.begin(), power.end());
  const double none = 1e-4 * *most, faint = std::max(none, std::min(2 * *least, *most / 8));
  // Whitening cannot fill a null, such as a digital filter has at the Nyquist frequency.
  stride_ = power.back() < none ? 2 : 1;
  while (stride_ < 16 && power[kCoarseGrid * 3 / (4 * stride_)] < faint) stride_ *= 2;

  // The impulse response, until all but a ten-thousandth of its energy has passed.
  Buffer<double> response(order() + kLongestResponse, 0.0);
  double energy = 0;
  for (double* now = response.data() + order(); energy < 0.9999 && reach_ < kLongestResponse;
       ++now, ++reach_) {
    *now = (reach_ == 0 ? std::sqrt(predictor.error) : 0) - predictor.of_past(now);
    energy += square(*now);
    if (energy < 0.5) delay_ = reach_ + 1;
  }
  reach_ += order();
}

double Colour::power(double frequency) const { return power_at(frequency, taps_); }

double Colour::bandwidth() const {
  if (is_white()) return 0.9;
  const auto place =
      std::lower_bound(power_below_.begin(), power_below_.end(), 0.9 * power_below_.back());
  return static_cast<double>(place - power_below_.begin()) / kCoarseGrid;
}

// The first samples have a short past, and so filters of their own. Those would bend a level or a
// slope, so the line through the first samples goes through the full filter instead.
void Colour::whiten(Span<double> samples) const {
  if (is_white()) return;
  const Index size = samples.size(), start = std::min(order(), size);
  const auto early = as_array(samples).head(std::min(2 * order() + 16, size));
  const double middle = static_cast<double>(early.size() - 1) / 2;
  const auto times = Eigen::ArrayXd::LinSpaced(early.size(), -middle, middle);
  const double slope = (times * (early - early[0])).sum() / std::max(times.square().sum(), 0.5);
  const double height = early.mean() - slope * middle;
  constexpr Index kChunk = 256;
  for (Index end = size; end > start; end -= kChunk) {
    const Index count = std::min(kChunk, end - start);
    Eigen::ArrayXd sums = Eigen::ArrayXd::Zero(count);
    for (Index j = 0; j <= order(); ++j)
      sums += taps_[j] * as_array(samples).segment(end - count - j, count);
    std::copy(sums.begin(), sums.end(), &samples[end - count]);
  }

  double gain = 0, lag = 0;
  for (Index j = 0; j <= order(); ++j) gain += taps_[j], lag += static_cast<double>(j) * taps_[j];
  Buffer<double> rest(start);
  Autoregression predictor;
  for (Index k = 0; k < start; ++k) {
    const double line = height + slope * static_cast<double>(k);
    rest[k] = samples[k] - line;
    samples[k] = (rest[k] + predictor.of_past(&rest[k])) / std::sqrt(predictor.error) +
                 gain * line - lag * slope;
    predictor.extend(reflections_[k]);
  }
}

void Colour::colour(Span<double> samples) const {
  if (is_white()) return;
  const Index start = std::min(order(), samples.size());
  Autoregression predictor;
  for (Index k = 0; k < start; ++k) {
    samples[k] = samples[k] * std::sqrt(predictor.error) - predictor.of_past(&samples[k]);
    predictor.extend(reflections_[k]);
  }
  // The latest samples stay in registers, so that the long sum need not wait for them.
  constexpr Index kRecent = 4;
  const Index recent = std::min(order(), kRecent), older = order() - recent;
  const double gain = 1 / taps_[0];
  const Eigen::VectorXd weights = gain * Vector(taps_.data() + 1 + recent, older).reverse();
  double near[kRecent] = {}, last[kRecent] = {};
  for (Index j = 0; j < recent && start < samples.size(); ++j)
    near[j] = gain * taps_[j + 1], last[j] = samples[start - 1 - j];
  for (Index k = start; k < samples.size(); ++k) {
    double sum = gain * samples[k] - weights.dot(Vector(&samples[k - order()], older));
    for (Index j = kRecent - 1; j >= 0; --j) sum -= near[j] * last[j];
    for (Index j = kRecent - 1; j > 0; --j) last[j] = last[j - 1];
    samples[k] = last[0] = sum;
  }
}

// An error of variance q is the noise that was kept in a share q of the frequencies. Those are
// mostly the lowest, and the signal that was lost lies a little above them.
void Colour::colour_variance(Span<double> variance) const {
  if (is_white()) return;
  const auto below = [&](double frequency) {
    const double place = std::min(frequency, 1.0) * kCoarseGrid;
    const Index step = std::min(static_cast<Index>(place), kCoarseGrid - 1);
    const double rise = power_below_[step + 1] - power_below_[step];
    return (power_below_[step] + rise * (place - static_cast<double>(step))) / power_below_.back();
  };
  const Buffer<double> smooth = triangle_average(variance, delay_ + 1);
  for (Index k = 0; k < variance.size(); ++k) {
    const double share = smooth[std::max<Index>(k - delay_, 0)];
    variance[k] =
        share > 0 ? std::max(below(share), below(3 * share) / 3) * std::max(share, 1.0) : 0;
  }
}

void Colour::save(Archive archive) const { archive.put("reflections", reflections_); }

Colour Colour::load(const Archive& archive) {
  const std::vector<double>& reflections = archive.get("reflections", Archive::kAnySize, -1, 1);
  archive.require(size_of(reflections) <= kHighestOrder, "reflections", "is too long");
  double error = 1;
  for (const double reflection : reflections) error *= 1 - square(reflection);
  archive.require(error > kSpectrumFloor / 10, "reflections", "leaves no noise");
  return Colour(reflections);
}

}  // namespace cgsws::noise
