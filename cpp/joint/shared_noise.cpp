#include "joint/shared_noise.hpp"

#include <cmath>

#include "joint/octaves.hpp"

namespace cgsws::joint {
namespace {

constexpr Index kMostAxes = 16;  // among many channels
constexpr Index kFewestColumns = 8;
constexpr int kRounds = 4;
constexpr double kLeastVariance = 1e-3;  // copies of a channel leave directions with no noise

// The columns in which no row of `scores` stands out of its usual size, or of the noise's: among
// sparse counts the usual size is zero.
Indices calm_columns(const Rows& scores) {
  constexpr double kWidest = 3.4;  // standard deviations
  const Rows sizes = scores.cwiseAbs();
  Values limits(sizes.rows());
  for (Index k = 0; k < sizes.rows(); ++k) {
    limits[k] = kWidest * std::max(robust_sd(sizes.row(k)), 1.0);
  }
  return indices_where(sizes.cols(),
                       [&](Index j) { return (sizes.col(j).array() <= limits.array()).all(); });
}

// How many eigenvalues of a correlation matrix lie above the Marchenko-Pastur edge of the rest.
Index count_spikes(const Values& eigenvalues, Index channels, Index columns) {
  auto rest = static_cast<double>(channels);
  Index k = 0;
  for (; k < std::min({eigenvalues.size(), channels - 1, columns / 2}); rest -= eigenvalues[k++]) {
    const auto left = static_cast<double>(channels - k), free = static_cast<double>(columns - k);
    const double edge = std::pow(1 + std::sqrt(left / free), 2);
    const double margin = 1 + 2 * std::pow(free, -2.0 / 3);  // Tracy and Widom's scale
    if (eigenvalues[k] <= std::max(rest / left * edge * margin, kLeastVariance)) break;
  }
  return k;
}

}  // namespace

SharedNoise SharedNoise::learn(const RowsView& rows, const Job& job) {
  const Index channels = rows.rows();
  Rows calm = finest_octave(rows, job);
  Values levels = Values::Ones(channels);
  Axes found;
  Index count = 0;
  // A sharp signal gives a spike too, but only in some columns. Those are dropped.
  for (int round = 0; round < kRounds && calm.cols() >= kFewestColumns; ++round) {
    levels = calm.rowwise().norm().cwiseMax(1e-100) / std::sqrt(calm.cols());
    const Rows unit = (levels * std::sqrt(calm.cols())).cwiseInverse().asDiagonal() * calm;
    found = principal_axes(unit, kMostAxes, job);
    count = count_spikes(found.energies, channels, calm.cols());
    const Indices kept =
        calm_columns(product(found.vectors.topRows(std::min(count, kMostAxes)), calm, job));
    if (size_of(kept) == calm.cols()) break;
    calm = Rows(calm(Eigen::all, kept));
  }
  if (count == 0) return {Rows(0, channels), Values(), 1};
  SharedNoise noise{found.vectors.topRows(count), found.energies.head(count), 1};

  // Power beyond the channels' known noise is signal, so that share of the spikes is given back.
  const auto total = static_cast<double>(channels);
  const double rest = (total - noise.variances.sum()) / static_cast<double>(channels - count);
  const double power = levels.squaredNorm() / total;
  noise.floor = std::clamp(rest * std::max(power, 1.0), kLeastVariance, 1.0);
  const double excess = total * (1 - rest);
  noise.variances =
      noise.floor + (noise.variances.array() - rest) * (total * (1 - noise.floor) / excess);
  return noise;
}

Rows SharedNoise::power(double exponent, const RowsView& x, const Job& job) const {
  const double usual = std::pow(floor, exponent);
  if (axes.rows() == 0) return usual * x;
  const Values extra = variances.array().pow(exponent) - usual;
  const Rows along = extra.asDiagonal() * product(axes, x, job);
  return usual * x + product(axes.transpose(), along, job);
}

}  // namespace cgsws::joint
