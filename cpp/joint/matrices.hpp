// Products and principal axes of matrices with a row per channel. The work is cut into fixed
// slices, so that no bit depends on the threads.
#pragma once

#include <Eigen/Core>

#include "base/job.hpp"
#include "base/span.hpp"

namespace cgsws::joint {

using Rows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using RowsView = Eigen::Ref<const Rows>;
using Row = Eigen::RowVectorXd;
using Values = Eigen::VectorXd;
using Indices = std::vector<Index>;

// Up to so many channels, matrices of channels × channels are affordable.
constexpr Index kFewChannels = 256;

template <class Test>
Indices indices_where(Index count, const Test& holds) {
  Indices indices;
  for (Index k = 0; k < count; ++k) {
    if (holds(k)) indices.push_back(k);
  }
  return indices;
}

// a b
Rows product(const RowsView& a, const RowsView& b, const Job& job);

// a b', the inner products of the rows.
Rows inner(const RowsView& a, const RowsView& b, const Job& job);

struct Axes {
  Values energies;  // of the data along each, largest first
  Rows vectors;     // orthonormal rows
};

// The eigenvectors of x x'. Each points to where the data are skewed, so that its sign does not
// depend on the order of the rows. More than kFewChannels rows give only the leading `most`, by
// randomised subspace iteration.
Axes principal_axes(const RowsView& x, Index most, const Job& job);

// The matrix T for which T x has orthonormal rows. Directions with less energy are left out.
Rows orthonormaliser(const RowsView& x, double least_energy, const Job& job);

}  // namespace cgsws::joint
