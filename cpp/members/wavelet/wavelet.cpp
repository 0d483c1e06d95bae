#include "members/wavelet/wavelet.hpp"

#include <complex>
#include <stdexcept>

namespace cgsws {
namespace {

// The weights that one coefficient puts on consecutive samples.
using Shape = std::vector<std::complex<double>>;

Shape taps_of(const double (&parts)[2][kMaxTaps], int length) {
  Shape taps;
  for (int tap = 0; tap < length; ++tap) taps.emplace_back(parts[0][tap], parts[1][tap]);
  return taps;
}

Shape one_level_coarser(const Shape& shape, const Shape& low) {
  Shape coarser(2 * shape.size() + low.size() - 2);
  for (std::size_t k = 0; k < shape.size(); ++k) {
    for (std::size_t tap = 0; tap < low.size(); ++tap) coarser[2 * k + tap] += shape[k] * low[tap];
  }
  return coarser;
}

Matrix covariance_of(const Shape& shape) {
  Matrix sum = Matrix::Zero();
  for (const auto& weight : shape) {
    const Vector parts(weight.real(), weight.imag());
    sum += parts * parts.transpose();
  }
  return sum;
}

std::vector<float> squares_of(const Shape& shape, Index cell, int dims) {
  const Index cells = divide_up(size_of(shape), cell), entries = 2 * dims - 1;
  std::vector<float> squares(entries * cells);
  for (Index k = 0; k < size_of(shape); ++k) {
    const double x = shape[k].real(), y = shape[k].imag(), terms[] = {x * x, 2 * x * y, y * y};
    for (Index e = 0; e < entries; ++e) {
      squares[(e + 1) * cells - 1 - k / cell] +=
          static_cast<float>(terms[e] / static_cast<double>(cell));
    }
  }
  return squares;
}

}  // namespace

Wavelet::Wavelet(const Filter& filter) : filter_(filter) {
  const Shape low = taps_of(filter.low, filter.length);
  for (const Pass pass : {Pass::kLow, Pass::kHigh}) {
    Shape shape = pass == Pass::kLow ? low : taps_of(filter.high, filter.length);
    for (int level = 1; level <= kConvergedLevel; ++level) {
      if (level > 1) shape = one_level_coarser(shape, low);
      levels_[static_cast<int>(pass)].push_back(
          {cholesky(covariance_of(shape), dims()),
           squares_of(shape, Index{1} << grid_octave(level), dims())});
    }
  }
}

std::pair<Planes<const float>, float> Wavelet::squared_shape(int level, Pass pass) const {
  const std::vector<float>& squares = at(level, pass).squares;
  const Index entries = 2 * dims() - 1;
  return {{squares.data(), entries, 1, size_of(squares) / entries},
          std::ldexp(1.0F, std::min(kConvergedLevel - level, 0))};
}

Filter make_filter(Span<const double> taps) {
  const Index length = taps.size() / 4;
  if (length < 2 || length > kMaxTaps || taps.size() % 16 != 8) {
    throw std::invalid_argument(
        "expected low-pass and high-pass taps of one length, twice an odd number");
  }
  Filter filter{static_cast<int>(length), false, {}, {}};
  for (Index tap = 0; tap < length; ++tap) {
    for (Index part = 0; part < 2; ++part) {
      filter.low[part][tap] = taps[part * length + tap];
      filter.high[part][tap] = taps[(2 + part) * length + tap];
    }
    filter.complex = filter.complex || filter.low[1][tap] != 0;
  }
  return filter;
}

}  // namespace cgsws
