#include "joint/components.hpp"

#include <cmath>

#include "joint/octaves.hpp"
#include "joint/rotation.hpp"

namespace cgsws::joint {
namespace {

constexpr Index kMostComponents = 64;  // of many channels
constexpr Index kMostRotated = 32;
constexpr int kRotations = 30, kFastRotations = 6;
constexpr Index kPooled = 64;  // coefficients, of neighbours and channels, that give one power

// The columns that hold signal, and the root of the share of each that is signal.
struct Emphasis {
  Indices columns;
  std::vector<double> roots;

  [[nodiscard]] Eigen::Map<const Values> factors() const { return {roots.data(), size_of(roots)}; }
};

Emphasis emphasise(const Rows& whitened) {
  const Index dimensions = whitened.rows();
  const Values powers = whitened.colwise().squaredNorm() / static_cast<double>(dimensions);
  const Index reach = kPooled / dimensions / 2;
  Emphasis emphasis;
  for (const Range octave : octaves_of(whitened.cols())) {
    for (Index j = octave.begin; j < octave.end; ++j) {
      const Range pool = Range{j, j + 1}.widened(reach).within(octave);
      const double power = powers.segment(pool.begin, pool.size()).mean();
      if (power < 1 + std::sqrt(2 / static_cast<double>(pool.size() * dimensions))) continue;
      emphasis.columns.push_back(j);
      emphasis.roots.push_back(std::sqrt(1 - 1 / power));
    }
  }
  return emphasis;
}

// How many axes have more energy than noise alone would give the first. A doubtful one is let in,
// since its loadings will be shrunk.
Index count_signals(const Values& energies, const Emphasis& emphasis, Index dimensions) {
  const double columns = emphasis.factors().squaredNorm();
  const double rows = static_cast<double>(dimensions) * emphasis.factors().cwiseAbs2().maxCoeff();
  constexpr double kReach = 1.6;  // the edge of the noise's spectrum lies at 2
  const double edge = columns + rows + kReach * std::sqrt(columns * rows);
  return (energies.array() > edge).count();
}

}  // namespace

Rows find_axes(const RowsView& channels, bool complete, bool fast, const Job& job) {
  const Rows white = transform(channels, job);
  const Emphasis emphasis = emphasise(white);
  const Index count = channels.rows();
  if (emphasis.columns.empty()) return Rows::Identity(complete ? count : 0, count);
  const Rows emphasised = white(Eigen::all, emphasis.columns) * emphasis.factors().asDiagonal();
  Axes axes = principal_axes(emphasised, kMostComponents, job);
  const Index found = count_signals(axes.energies, emphasis, count);
  auto leading = axes.vectors.topRows(std::min(found, kMostRotated));
  const int iterations = fast ? kFastRotations : kRotations;
  leading = product(sparse_rotation(product(leading, white, job), iterations, job), leading, job);
  return axes.vectors.topRows(complete ? count : found);
}

}  // namespace cgsws::joint
