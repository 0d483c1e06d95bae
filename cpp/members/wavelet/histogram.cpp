#include "members/wavelet/histogram.hpp"

#include <array>
#include <cstring>

namespace cgsws {
namespace {

// Rings are a quarter of an octave of the squared norm wide from 2^-4 to 2^28, where the chance of
// signal changes and where correlated noise may lie. From there to 2^128 they are four octaves.
constexpr int kFirstQuarter = (127 - 4) * 4;
constexpr int kNarrowRings = 128;
constexpr int kRings = kNarrowRings + 26;
constexpr Index kStrip = 256;
constexpr int kSectors = 8;  // over half a turn, since the model cannot tell x from -x

int ring_of(float squared_norm) {
  std::uint32_t bits = 0;
  std::memcpy(&bits, &squared_norm, sizeof bits);
  const int quarter = static_cast<int>((bits >> 21) & 0x3FF) - kFirstQuarter;
  const int wide = kNarrowRings + ((quarter - kNarrowRings) >> 4);
  return std::max(std::min(quarter, wide), 0);
}

// The octant of the doubled angle, whose cosine and sine are x^2 - y^2 and 2 x y.
int sector_of(float xx, float xy, float yy) {
  const float cosine = xx - yy, sine = 2 * xy;
  return (cosine < 0 ? 4 : 0) + (sine < 0 ? 2 : 0) + (std::abs(cosine) < std::abs(sine) ? 1 : 0);
}

}  // namespace

std::vector<Cell> histogram(Planes<const float> detail, Index begin, Index end,
                            const Matrix& whitening) {
  const Eigen::Matrix2f w = whitening.cast<float>();
  const Index plane = detail.rows * detail.count;
  std::vector<Eigen::Array4d> sums(std::size_t{kRings} * kSectors, Eigen::Array4d::Zero());
  for (Index start = begin; start < end; start += kStrip) {
    const Index count = std::min(kStrip, end - start);
    const float *real = detail.data + start, *imaginary = real + (detail.parts - 1) * plane;
    // Two loops, so that the compiler can vectorise the first.
    std::array<float, 4 * kStrip> terms;
    std::array<int, kStrip> numbers;
    for (Index k = 0; k < count; ++k) {
      const float x = w(0, 0) * real[k] + w(0, 1) * imaginary[k];
      const float y = w(1, 0) * real[k] + w(1, 1) * imaginary[k];
      const float xx = x * x, xy = x * y, yy = y * y;
      terms[4 * k] = 1, terms[4 * k + 1] = xx, terms[4 * k + 2] = xy, terms[4 * k + 3] = yy;
      numbers[k] = ring_of(xx + yy) * kSectors + sector_of(xx, xy, yy);
    }
    for (Index k = 0; k < count; ++k) {
      sums[numbers[k]] += Eigen::Array4f::Map(&terms[4 * k]).cast<double>();
    }
  }
  std::vector<Cell> cells;
  for (std::size_t i = 0; i < sums.size(); ++i) {
    const Eigen::Array4d& s = sums[i];
    if (s[0] > 0) cells.push_back({static_cast<double>(i), s[0], s[1], s[2], s[3]});
  }
  return cells;
}

}  // namespace cgsws
