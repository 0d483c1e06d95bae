#include "joint/octaves.hpp"

#include <cmath>

#include "noise/statistics.hpp"

namespace cgsws::joint {
namespace {

constexpr Index kTaps = 8;
constexpr double kLowPass[kTaps] = {0.2303778133088964,  0.7148465705529154,  0.6308807679298587,
                                    -0.0279837694168599, -0.1870348117190931, 0.0308413818355607,
                                    0.0328830116668852,  -0.0105974017850690};

using Taps = Eigen::Matrix<double, 1, kTaps>;

// At every other place where the taps lie within the samples.
Row filtered(const Taps& taps, const Row& samples) {
  using Windows = Eigen::Matrix<double, kTaps, Eigen::Dynamic>;
  const Index count = std::max<Index>((samples.size() - kTaps + 2) / 2, 0);
  return taps.lazyProduct(Windows::Map(samples.data(), kTaps, count, Eigen::OuterStride<2>()));
}

Row details_of(const Row& samples) {
  Taps high_pass = Taps::Map(kLowPass).reverse();
  high_pass(Eigen::seq(1, kTaps - 1, 2)) *= -1;
  return filtered(high_pass, samples);
}

// In place. The last sample of an odd length passes to the next octave as it is.
void transform_row(Eigen::Ref<Row> row) {
  for (Index length = row.size(); length >= kTaps; length -= length / 2) {
    const Index half = length / 2;
    Row wrapped(2 * half + kTaps - 2);
    wrapped << row.head(2 * half), row.head(kTaps - 2);
    row[half] = row[length - 1];
    row.head(half) = filtered(Taps::Map(kLowPass), wrapped);
    row.segment(length - half, half) = details_of(wrapped);
  }
}

double noise_level(Row row) {
  constexpr double kWidest = 3.5;  // standard deviations; beyond lies signal
  const auto end = std::remove_if(row.begin(), row.end(), [](double v) { return std::isnan(v); });
  const Row details = details_of(row.head(end - row.begin()));
  const double rough = robust_sd(details);
  if (!(rough > 0)) return 0;
  const auto sizes = details.array().abs() / rough;
  const auto count = static_cast<double>((sizes < kWidest).count());
  return rough * std::sqrt((sizes < kWidest).select(sizes.square(), 0).sum() / count);
}

}  // namespace

double robust_sd(Row values) {
  constexpr double kNormalQuartile = 0.6744897501960817;
  values = values.cwiseAbs();
  return noise::quantile(values, 0.5) / kNormalQuartile;
}

std::vector<Range> octaves_of(Index length) {
  std::vector<Range> octaves;
  for (; length >= kTaps; length -= length / 2) octaves.push_back({length - length / 2, length});
  octaves.push_back({0, length});
  return {octaves.rbegin(), octaves.rend()};
}

Rows transform(const RowsView& rows, const Job& job) {
  Rows result = rows;
  Job(job).for_each(rows.rows(), [&](Index c, Job& /*part*/) { transform_row(result.row(c)); });
  return result;
}

Rows finest_octave(const RowsView& rows, const Job& job) {
  Rows details(rows.rows(), std::max((rows.cols() - kTaps + 2) / 2, Index{0}));
  Job(job).for_each(rows.rows(),
                    [&](Index c, Job& /*part*/) { details.row(c) = details_of(rows.row(c)); });
  return details;
}

Values noise_levels(const RowsView& rows) {
  Values levels(rows.rows());
  for (Index c = 0; c < rows.rows(); ++c) {
    levels[c] = noise_level(rows.row(c));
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
