#include "members/blend/octaves.hpp"

namespace cgsws {
namespace {

constexpr Index kTaps = 16, kPairs = kTaps / 2;
constexpr Index kCentre = 7;  // the tap nearest the filter's centre of mass
using Taps = std::array<float, kTaps>;

// Daubechies's least asymmetric filter with eight vanishing moments.
constexpr Taps kLow = {-0.00338241595F, -0.000542132332F, 0.0316950878F,    0.00760748732F,
                       -0.143294238F,   -0.0612733591F,   0.481359651F,     0.777185752F,
                       0.364441895F,    -0.0519458381F,   -0.0272190299F,   0.0491371797F,
                       0.00380875201F,  -0.0149522583F,   -0.000302920515F, 0.00188995033F};

constexpr Taps mirrored(const Taps& low) {
  Taps high{};
  for (Index l = 0; l < kTaps; ++l) high[l] = l % 2 == 0 ? low[kTaps - 1 - l] : -low[kTaps - 1 - l];
  return high;
}
constexpr Taps kHigh = mirrored(kLow);

// The values at half the rate whose taps touch these.
Range touching(Range range) {
  return {(range.begin + kCentre - kTaps + 2) >> 1, ((range.end - 1 + kCentre) >> 1) + 1};
}

// A series as its even and odd values, so that filtering it at half the rate reads contiguously.
class Phases {
 public:
  explicit Phases(const Series& series) : output_(touching(series.range())) {
    const Index pairs = output_.size() + kPairs - 1, first = 2 * output_.begin - kCentre;
    const Eigen::ArrayXf padded = series.padded_to({first, first + 2 * pairs});
    even_.resize(pairs);
    odd_.resize(pairs);
    for (Index k = 0; k < pairs; ++k) {
      even_[k] = padded[2 * k];
      odd_[k] = padded[2 * k + 1];
    }
  }

  [[nodiscard]] Series filtered(Taps taps) const {
    Series result{output_.begin, Eigen::ArrayXf(output_.size())};
    const float *even = even_.data(), *odd = odd_.data();
    float* __restrict values = result.values.data();
    for (Index k = 0; k < output_.size(); ++k) {
      float sum = 0;
      for (Index l = 0; l < kPairs; ++l)
        sum += taps[2 * l] * even[k + l] + taps[2 * l + 1] * odd[k + l];
      values[k] = sum;
    }
    return result;
  }

 private:
  Range output_;
  Eigen::ArrayXf even_, odd_;
};

// The adjoint of filtering, for at least the values in `wanted`.
Series doubled(const Series& low, const Series& high, Range wanted) {
  const Range read = touching(wanted);
  const Index pairs = read.size() - (kPairs - 1);
  const Eigen::ArrayXf lows = low.padded_to(read), highs = high.padded_to(read);
  Series result{2 * (read.begin + kPairs - 1) - kCentre, Eigen::ArrayXf(2 * pairs)};
  float* __restrict values = result.values.data();
  for (Index k = 0; k < pairs; ++k) {
    float even = 0, odd = 0;
    for (Index l = 0; l < kPairs; ++l) {
      const Index from = k + kPairs - 1 - l;
      even += kLow[2 * l] * lows.data()[from] + kHigh[2 * l] * highs.data()[from];
      odd += kLow[2 * l + 1] * lows.data()[from] + kHigh[2 * l + 1] * highs.data()[from];
    }
    values[2 * k] = even;
    values[2 * k + 1] = odd;
  }
  return result;
}

Series merged_from(const Bands& bands, int band, Range wanted) {
  if (band == kLastBand) return bands[band];
  return doubled(merged_from(bands, band + 1, touching(wanted)), bands[band], wanted);
}

}  // namespace

Eigen::ArrayXf Series::padded_to(Range part) const {
  Eigen::ArrayXf result(part.size());
  const Range known = range().within(part);
  result.head(known.begin - part.begin).setZero();
  if (known.size() > 0) {
    result.segment(known.begin - part.begin, known.size()) =
        values.segment(known.begin - first, known.size());
  }
  result.tail(part.end - known.end).setZero();
  return result;
}

void Series::add(const Series& other, float weight) {
  if (values.size() == 0) {
    *this = {other.first, weight * other.values};
    return;
  }
  const Range both{std::min(first, other.first), std::max(range().end, other.range().end)};
  if (both.size() > values.size()) *this = {both.begin, padded_to(both)};
  values.segment(other.first - first, other.values.size()) += weight * other.values;
}

Series lower_half(const Series& series) { return Phases(series).filtered(kLow); }

Bands split(Series series, int octave) {
  Bands bands;
  for (int band = octave; band < kLastBand; ++band) {
    const Phases phases(series);
    bands[band] = phases.filtered(kHigh);
    series = phases.filtered(kLow);
  }
  bands[kLastBand] = std::move(series);
  return bands;
}

Eigen::ArrayXf merge(const Bands& bands, Index length) {
  return merged_from(bands, 0, {0, length}).padded_to({0, length});
}

}  // namespace cgsws
