#include "joint/octaves.hpp"

#include <array>
#include <cmath>

namespace cgsws::joint {
namespace {

constexpr Index kTaps = 8;
constexpr std::array<double, kTaps> kLowPass = {
    0.2303778133088964,  0.7148465705529154, 0.6308807679298587, -0.0279837694168599,
    -0.1870348117190931, 0.0308413818355607, 0.0328830116668852, -0.0105974017850690};

double smooth_at(const double* x) {
  double sum = 0;
  for (Index j = 0; j < kTaps; ++j) sum += kLowPass[j] * x[j];
  return sum;
}

double detail_at(const double* x) {
  double sum = 0;
  for (Index j = 0; j < kTaps; j += 2) {
    sum += kLowPass[kTaps - 1 - j] * x[j] - kLowPass[kTaps - 2 - j] * x[j + 1];
  }
  return sum;
}

// In place. The last sample of an odd length passes to the next octave as it is.
void transform_row(double* row, Index length) {
  std::vector<double> wrapped(length + kTaps);
  for (; length >= kTaps; length -= length / 2) {
    const Index half = length / 2;
    std::copy_n(row, 2 * half, wrapped.begin());
    std::copy_n(row, kTaps, wrapped.begin() + 2 * half);
    row[half] = row[length - 1];
    for (Index k = 0; k < half; ++k) {
      row[k] = smooth_at(&wrapped[2 * k]);
      row[length - half + k] = detail_at(&wrapped[2 * k]);
    }
  }
}

double noise_level(const double* row, Index length) {
  constexpr double kWidest = 3.5;  // standard deviations; beyond lies signal
  std::vector<double> samples, sizes;
  std::copy_if(row, row + length, std::back_inserter(samples), [](double v) { return v == v; });
  for (Index k = 0; k + kTaps <= size_of(samples); k += 2) {
    sizes.push_back(std::abs(detail_at(&samples[k])));
  }
  const double rough = median(sizes) / kNormalQuartile;
  if (!(rough > 0)) return 0;
  double sum = 0, count = 0;
  for (const double size : sizes) {
    if (size < kWidest * rough) sum += (size / rough) * (size / rough), ++count;
  }
  return rough * std::sqrt(sum / count);
}

}  // namespace

double median(std::vector<double> values) {
  if (values.empty()) return 0;
  const auto middle = values.begin() + size_of(values) / 2;
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

std::vector<Range> octaves_of(Index length) {
  std::vector<Range> octaves;
  for (; length >= kTaps; length -= length / 2) octaves.push_back({length - length / 2, length});
  octaves.push_back({0, length});
  return {octaves.rbegin(), octaves.rend()};
}

Rows transform(const RowsView& rows, const Job& job) {
  Rows result = rows;
  Job(job).for_each(rows.rows(),
                    [&](Index c, Job& /*part*/) { transform_row(&result(c, 0), rows.cols()); });
  return result;
}

Rows finest_octave(const RowsView& rows, const Job& job) {
  Rows details(rows.rows(), std::max((rows.cols() - kTaps + 2) / 2, Index{0}));
  Job(job).for_each(rows.rows(), [&](Index c, Job& /*part*/) {
    for (Index k = 0; k < details.cols(); ++k)
      details(c, k) = detail_at(rows.row(c).data() + 2 * k);
  });
  return details;
}

Values noise_levels(const RowsView& rows) {
  Values levels(rows.rows());
  for (Index c = 0; c < rows.rows(); ++c) {
    levels[c] = noise_level(rows.row(c).data(), rows.cols());
    heed_stop();
  }
  return levels;
}

// A signal shows either as a few large coefficients, or as an octave that is too loud.
Values excess_energy(const RowsView& rows, const Job& job) {
  constexpr double kLevelError = 0.2, kStandardErrors = 3;
  const Rows squares = transform(rows, job).array().square();
  const double universal = 2 * std::log(static_cast<double>(rows.cols()) + 1);
  Values excess = Values::Zero(rows.rows());
  for (const Range octave : octaves_of(rows.cols())) {
    const auto count = static_cast<double>(octave.size());
    const auto own = squares.middleCols(octave.begin, octave.size()).array();
    const double most = (1 + kLevelError) * count + kStandardErrors * std::sqrt(2 * count);
    excess.array() += (own - universal).max(0.0).rowwise().sum().max(own.rowwise().sum() - most);
  }
  return excess;
}

}  // namespace cgsws::joint
