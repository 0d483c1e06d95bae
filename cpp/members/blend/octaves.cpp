#include "members/blend/octaves.hpp"

#include <utility>

#include "kernels/blend.hpp"

namespace cgsws {
namespace {

constexpr Index kCentre = 7;  // the tap nearest the filter's centre of mass

// The values at half the rate whose taps touch these.
Range touching(Range range) {
  return {(range.begin + kCentre - kBankTaps + 2) >> 1, ((range.end - 1 + kCentre) >> 1) + 1};
}

// With its indices counted from `origin`.
Padded padded(const Series& series, Index origin) {
  return {series.values.data(), series.first - origin, series.range().end - origin};
}

// Gives the lower half. `high` may be null.
Series halved(const Series& series, Series* high) {
  const Range output = touching(series.range());
  Series low{output.begin, Eigen::ArrayXf(output.size())};
  if (high != nullptr) *high = {output.begin, Eigen::ArrayXf(output.size())};
  blend_kernels().halve(padded(series, 2 * output.begin - kCentre), output.size(),
                        low.values.data(), high != nullptr ? high->values.data() : nullptr);
  return low;
}

// The adjoint of halving, for at least the values in `wanted`.
Series doubled(const Series& low, const Series& high, Range wanted) {
  constexpr Index kLead = kBankTaps / 2 - 1;
  const Range read = touching(wanted);
  const Index pairs = read.size() - kLead;
  Series result{2 * (read.begin + kLead) - kCentre, Eigen::ArrayXf(2 * pairs)};
  blend_kernels().redouble(padded(low, read.begin), padded(high, read.begin), pairs,
                           result.values.data());
  return result;
}

Series merged_from(const Bands& bands, int band, Range wanted) {
  if (band == kLastBand) return bands[band];
  return doubled(merged_from(bands, band + 1, touching(wanted)), bands[band], wanted);
}

}  // namespace

void Series::add(const Series& other, float weight) {
  if (values.size() == 0) first = other.first;
  const Range both{std::min(first, other.first), std::max(range().end, other.range().end)};
  if (both.size() > values.size()) {
    const Series old = std::exchange(*this, {both.begin, Eigen::ArrayXf::Zero(both.size())});
    values.segment(old.first - first, old.values.size()) = old.values;
  }
  values.segment(other.first - first, other.values.size()) += weight * other.values;
}

std::vector<Series> halvings(Series series, int count) {
  std::vector<Series> all(count + 1);
  all[0] = std::move(series);
  for (int octave = 0; octave < count; ++octave) all[octave + 1] = halved(all[octave], nullptr);
  return all;
}

Bands split(Series series, int octave) {
  Bands bands;
  for (int band = octave; band < kLastBand; ++band) series = halved(series, &bands[band]);
  bands[kLastBand] = std::move(series);
  return bands;
}

Series merge(const Bands& bands, Index length) { return merged_from(bands, 0, {0, length}); }

}  // namespace cgsws
