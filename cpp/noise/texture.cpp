#include "noise/texture.hpp"

#include <cmath>
#include <cstring>

#include "base/tuning.hpp"

namespace cgsws::noise {

Texture::Texture(const Trace& trace) {
  for (const Range stretch : trace.stretches) append(trace.slice(stretch));
  classify();
}

Texture::Texture(Span<const double> stretch) {
  append(stretch);
  classify();
}

// The filters are (1 − z)^a (1 + z)^(6 − a) for a = 6, 4 and 2. Blocks at the ends move inwards.
void Texture::append(Span<const double> stretch) {
  constexpr Index kArm = 3;
  if (stretch.size() < kFewestSamples) return;
  const Index first = size(), count = divide_up(stretch.size(), kBlock);
  for (Buffer<double>* part : {&high, &middle, &low, &height}) part->resize(first + count);
  for (Index block = 0; block < count; ++block) {
    const double* x =
        stretch.data() + std::clamp(block * kBlock, kArm, stretch.size() - kBlock - kArm);
    double sums[4][2] = {};
    for (Index pair = 0; pair < kBlock; pair += 2) {
      for (Index lane = 0; lane < 2; ++lane) {
        const Index k = pair + lane;
        const double near = x[k - 1] + x[k + 1], mid = x[k - 2] + x[k + 2];
        const double far = x[k - 3] + x[k + 3], even = 4 * x[k] - 2 * mid;
        sums[0][lane] += square(far - 6 * mid + 15 * near - 20 * x[k]);
        sums[1][lane] += square(far - near + even);
        sums[2][lane] += square(far - near - even);
        sums[3][lane] += x[k];
      }
    }
    high[first + block] = (sums[0][0] + sums[0][1]) * (1.0 / (924 * kBlock));
    middle[first + block] = (sums[1][0] + sums[1][1]) * (1.0 / (28 * kBlock));
    low[first + block] = (sums[2][0] + sums[2][1]) * (1.0 / (28 * kBlock));
    height[first + block] = (sums[3][0] + sums[3][1]) * (1.0 / kBlock);
  }
}

// A signal may raise the lowest of the three without reaching the others.
void Texture::classify() {
  const Buffer<double> top = triangle_average(high, tuning::kWhitenessBlocks);
  const Buffer<double> centre = triangle_average(middle, tuning::kWhitenessBlocks);
  const Buffer<double> bottom = triangle_average(low, tuning::kWhitenessBlocks);
  content.resize(size());
  power = high;
  for (Index k = 0; k < size(); ++k) {
    const double least = std::min({top[k], centre[k], bottom[k]});
    content[k] = std::max(centre[k], top[k]) > tuning::kNotWhite * least ? kSignal : kNoise;
    if (content[k] == kSignal && least < top[k]) power[k] = least < centre[k] ? low[k] : middle[k];
  }
  // The blocks beside a flat one are partly flat.
  for (Index k = 0; k < size(); ++k) {
    if (high[k] > 1e-20 + 1e-28 * square(height[k])) continue;
    const Range near = Range{k, k + 1}.widened(1).within({0, size()});
    std::fill_n(content.begin() + near.begin, near.size(), kFlat);
  }
}

bool Texture::is_noise(const std::vector<Index>& blocks, Span<const double> variance,
                       double most_low) const {
  double count = 0, top = 0, centre = 0, bottom = 0, faint = 0;
  for (const Index k : blocks) {
    if (content[k] != kNoise) continue;
    count += 1;
    top += std::min(high[k] / variance[k], kBlockPower.cut);
    centre += std::min(middle[k] / variance[k], kBlockPower.cut);
    bottom += std::min(low[k] / variance[k], kBlockPower.cut);
    faint += static_cast<double>(high[k] < 0.25 * variance[k]);
  }
  if (count < tuning::kFewestLoudBlocks || count < 0.6 * static_cast<double>(blocks.size()))
    return false;
  const double error = 1 / std::sqrt(count), tolerance = std::exp(0.15 + 2.5 * error);
  const bool is_flat = std::max(top, centre) < tolerance * std::min({top, centre, bottom});
  // Noise leaves an eighth of the blocks faint. A train of pulses leaves more.
  return is_flat && bottom < most_low * top && faint / count < 0.16 + error;
}

double quick_log(double power) {
  std::int64_t bits = 0;
  std::memcpy(&bits, &power, sizeof bits);
  constexpr std::int64_t kOne = std::int64_t{1} << 52;
  const double fraction = static_cast<double>(bits & (kOne - 1)) * (1.0 / kOne);
  const auto exponent = static_cast<double>((bits >> 52) - 1023);
  return 0.6931471805599453 * (exponent + fraction * (1.3466 - 0.3466 * fraction));
}

}  // namespace cgsws::noise
