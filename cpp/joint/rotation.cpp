#include "joint/rotation.hpp"

#include <Eigen/LU>
#include <numeric>

namespace cgsws::joint {
namespace {

constexpr Index kCell = 8;         // neighbouring coefficients that share a variance
constexpr Index kMostCells = 256;  // the loudest
constexpr double kNoiseFloor = 1.3;
constexpr double kDamping = 10;  // added to the curvature: a pair that is all noise has none
constexpr double kSettled = 2e-3;

Rows loudest_cells(const RowsView& x) {
  const Row squares = x.colwise().squaredNorm();
  const Row energies = Rows::Map(squares.data(), x.cols() / kCell, kCell).rowwise().sum();
  Indices order(energies.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return energies[a] > energies[b]; });
  Rows cells(x.rows(), std::min(size_of(order), kMostCells) * kCell);
  for (Index i = 0; i < cells.cols() / kCell; ++i) {
    cells.middleCols(i * kCell, kCell) = x.middleCols(order[i] * kCell, kCell);
  }
  return cells;
}

// Newton's step for the angle between each pair, as an antisymmetric matrix.
Rows angles(const Rows& cells, const Job& job) {
  Rows variances(cells.rows(), cells.cols() / kCell), scores(cells.rows(), cells.cols());
  for (Index k = 0; k < cells.rows(); ++k) {
    for (Index i = 0; i < variances.cols(); ++i) {
      const auto cell = cells.row(k).segment<kCell>(i * kCell);
      variances(k, i) = std::max(cell.squaredNorm() / kCell, 1.0) + (kNoiseFloor - 1);
      scores.row(k).segment<kCell>(i * kCell) = cell / variances(k, i);
    }
  }
  const Rows slopes = inner(scores, cells, job);
  const Rows ratios = kCell * inner(variances.cwiseInverse(), variances, job);
  const double offset = kDamping - 2 * static_cast<double>(cells.cols());
  return (slopes.transpose() - slopes).array() / ((ratios + ratios.transpose()).array() + offset);
}

}  // namespace

Rows sparse_rotation(const RowsView& coefficients, int iterations, const Job& job) {
  const Rows identity = Rows::Identity(coefficients.rows(), coefficients.rows());
  Rows rotation = identity;
  if (rotation.rows() < 2) return rotation;
  Rows cells = loudest_cells(coefficients);
  for (int iteration = 0; iteration < iterations; ++iteration) {
    const Rows step = angles(cells, job);
    const double size = step.cwiseAbs().rowwise().sum().maxCoeff();  // bounds the widest angle
    if (!(size > kSettled)) break;
    const Rows half = step / (2 * std::max(size, 1.0));
    const Rows turn = (identity - half).partialPivLu().solve(identity + half);  // by Cayley
    cells = product(turn, cells, job);
    rotation = product(turn, rotation, job);
  }
  return rotation;
}

}  // namespace cgsws::joint
