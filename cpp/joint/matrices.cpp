#include "joint/matrices.hpp"

#include <Eigen/Eigenvalues>

#include "base/variates.hpp"

namespace cgsws::joint {
namespace {

constexpr Index kRowsPerSlice = 128, kColumnsPerSlice = 2048;
constexpr Index kLeastThreadedWork = 1 << 22;  // multiplications
constexpr double kResolution = 1e-14;          // a smaller ratio of energies is rounding error
constexpr int kPowerIterations = 2;

// `b` may be a transpose.
template <class Right>
Rows sliced_product(const RowsView& a, const Right& b, const Job& job) {
  Rows result = Rows::Zero(a.rows(), b.cols());
  const Index across = divide_up(b.cols(), kColumnsPerSlice);
  Job own = a.size() * b.cols() < kLeastThreadedWork ? Job() : job;
  own.for_each(across * divide_up(a.rows(), kRowsPerSlice), [&](Index slice, Job& /*part*/) {
    const auto part = [](Index first, Index size, Index end) {
      return Eigen::seqN(first, std::min(size, end - first));
    };
    const auto rows = part(slice / across * kRowsPerSlice, kRowsPerSlice, a.rows());
    const auto columns = part(slice % across * kColumnsPerSlice, kColumnsPerSlice, b.cols());
    for (Index first = 0; first < a.cols(); first += kColumnsPerSlice) {
      const auto terms = part(first, kColumnsPerSlice, a.cols());
      result(rows, columns).noalias() += a(rows, terms) * b(terms, columns);
      heed_stop();
    }
  });
  return result;
}

Axes eigenvectors(const Rows& symmetric) {
  if (symmetric.size() == 0) return {};
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(symmetric);
  return {solver.eigenvalues().reverse().cwiseMax(0),
          solver.eigenvectors().rowwise().reverse().transpose()};
}

Rows orthonormal(const Rows& x, const Job& job) {
  return product(orthonormaliser(x, 0, job), x, job);
}

// Orthonormal rows that span about the leading eigenvectors of x x'. The start is drawn in time,
// so the order of x's rows does not matter.
Rows leading_subspace(const RowsView& x, Index size, const Job& job) {
  Random random(0);
  Rows courses(std::min(size, x.cols()), x.cols());
  for (Index i = 0; i < courses.size(); ++i) courses.data()[i] = random.normal();
  for (int iteration = 0;; ++iteration) {
    Rows subspace = orthonormal(inner(x, courses, job).transpose(), job);
    if (iteration == kPowerIterations) return subspace;
    courses = orthonormal(product(subspace, x, job), job);
  }
}

void orient(Rows& vectors, const RowsView& x, const Job& job) {
  const Rows scores = product(vectors, x.leftCols(std::min(x.cols(), Index{64})), job);
  for (Index k = 0; k < vectors.rows(); ++k) {
    if (scores.row(k).array().cube().sum() < 0) vectors.row(k) *= -1;
  }
}

}  // namespace

Rows product(const RowsView& a, const RowsView& b, const Job& job) {
  return sliced_product(a, b, job);
}

Rows inner(const RowsView& a, const RowsView& b, const Job& job) {
  return sliced_product(a, b.transpose(), job);
}

Axes principal_axes(const RowsView& x, Index most, const Job& job) {
  Axes axes;
  if (x.rows() <= kFewChannels) {
    axes = eigenvectors(inner(x, x, job));
  } else {
    const Rows subspace = leading_subspace(x, most, job), scores = product(subspace, x, job);
    axes = eigenvectors(inner(scores, scores, job));
    axes.vectors = product(axes.vectors, subspace, job);
  }
  orient(axes.vectors, x, job);
  return axes;
}

Rows orthonormaliser(const RowsView& x, double least_energy, const Job& job) {
  if (x.rows() == 0) return {};
  const Axes axes = principal_axes(x, x.rows(), job);
  const double least = std::max(least_energy, kResolution * axes.energies[0]);
  const Index kept = (axes.energies.array() > least).count();
  return axes.energies.head(kept).cwiseSqrt().cwiseInverse().asDiagonal() *
         axes.vectors.topRows(kept);
}

}  // namespace cgsws::joint
