#include "noise/hum.hpp"

#include <cmath>

#include "noise/statistics.hpp"
#include "smooth/demodulation.hpp"
#include "smooth/periodogram.hpp"

namespace cgsws::noise {
namespace {

// A line of hum is so many times as high as the median round it, which noise is once in 1e8. It is
// fitted over so many cycles, within which the mains' drift of 0.04 Hz is harmless, and may be so
// many times as strong in the data as in the sample.
constexpr double kLineHeight = 40, kHumCycles = 64, kLineGrowth = 4;
constexpr Index kMostLines = 64, kShortestHumSpan = 1024, kLongestHumSpan = 1 << 16;

}  // namespace

Hum Hum::extract(Span<double> noise) {
  const Index size = std::min(noise.size(), kLongestHumSpan);
  const auto times = smooth::Values::LinSpaced(size, 1, static_cast<double>(size));
  const auto values = smooth::Values::Map(noise.data(), size);
  const auto window = (times * kPi / static_cast<double>(size + 1)).sin().square();
  const smooth::Periodogram periodogram(times, window * (values - values.mean()));
  std::vector<double> lines = periodogram.lines(kLineHeight);
  std::stable_sort(lines.begin(), lines.end(),
                   [&](double a, double b) { return periodogram.at(a) > periodogram.at(b); });
  lines.resize(std::min(size_of(lines), kMostLines));
  Hum hum;
  for (const double line : lines) {
    const Index span = std::max<Index>(std::lround(kHumCycles / line), kShortestHumSpan);
    if (hum.lines() == 0) hum.span_ = std::min({span, 2 * size, kLongestHumSpan});
    const double power =
        smooth::subtract({line, static_cast<double>(hum.span_)}, noise).strongest().power;
    if (power == 0) continue;
    hum.frequencies_.push_back(2 * line);
    hum.amplitudes_.push_back(std::sqrt(power));
  }
  return hum;
}

double Hum::variance() const { return as_array(amplitudes_).square().sum() / 2; }

void Hum::subtract(Span<double> samples) const {
  for (Index k = 0; k < lines(); ++k) {
    const auto span = static_cast<double>(std::max<Index>(span_, 8));
    smooth::subtract({frequencies_[k] / 2, span, 1, kLineGrowth * amplitudes_[k]}, samples);
  }
}

// A fit has two parameters, and a Hann window uses two thirds of its span.
double Hum::variance_of_fit(Index samples, const Colour& colour) const {
  double sum = 0;
  for (const double frequency : frequencies_)
    sum += 3 * colour.power(frequency) / static_cast<double>(std::clamp<Index>(span_, 1, samples));
  return sum;
}

void Hum::scale(double factor) {
  for (double& amplitude : amplitudes_) amplitude *= factor;
}

void Hum::save(Archive archive) const {
  archive.put("frequencies", frequencies_);
  archive.put("amplitudes", amplitudes_);
  archive.put_number("span", static_cast<double>(span_));
}

Hum Hum::load(const Archive& archive) {
  Hum hum;
  hum.frequencies_ = archive.get("frequencies", Archive::kAnySize, 1e-9, 1);
  archive.require(hum.lines() <= kMostLines, "frequencies", "is too long");
  hum.amplitudes_ = archive.get("amplitudes", hum.lines(), 1e-100, 1e100);
  hum.span_ = archive.integer("span", 0, kLongestHumSpan);
  return hum;
}

}  // namespace cgsws::noise
