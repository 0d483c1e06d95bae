#include "members/shapes/slabs.hpp"

#include <Eigen/Core>
#include <cmath>

namespace cgsws {
namespace {

constexpr double kOverlapPenalty = 1.1;  // overlapping patches count for less; 1 to 1.5 do alike

using Column = Eigen::Map<Eigen::VectorXf>;

// The signal's variance along a sample eigenvector, in the spiked covariance model (Paul, 2007).
// `aspect` is the dimension over the number of independent patches.
double signal_variance(double eigenvalue, double aspect) {
  const double half = (eigenvalue - 1 - aspect) / 2;
  const double spike = half + std::sqrt(std::max(half * half - aspect, 0.0));
  return std::max((spike * spike - aspect) / (spike + aspect), 0.0);
}

}  // namespace

void Slabs::add(const float* signal, Span<const Index> starts) {
  const auto patches = static_cast<double>(starts.size());
  if (starts.size() < kLeastPatches) return;
  const double aspect = kOverlapPenalty * static_cast<double>(length_) / patches;
  const auto edge = static_cast<float>(std::pow(1 + std::sqrt(aspect), 2));  // Marchenko-Pastur
  PrincipalAxes found;
  kernels().find_axes(signal, starts.data(), starts.size(), edge, found);
  Column mean(found.mean, length_);
  constexpr double kLargestSquare = 1e20;  // single precision has long since lost the noise
  const double square = mean.squaredNorm();
  if (!(square < kLargestSquare)) return;
  mean *= square > aspect ? static_cast<float>(1 - aspect / square) : 0;  // James and Stein

  columns_.resize(columns_.size() + (found.rank + 1) * length_);
  Column intercept(&columns_[first_.back() * length_], length_);
  intercept = mean;
  double constant = std::log(patches);
  for (Index r = 0; r < found.rank; ++r) {
    const double variance =
        signal_variance(std::min<double>(found.eigenvalues[r], kLargestSquare), aspect);
    Column axis(intercept.data() + (r + 1) * length_, length_);
    axis = Column(found.axes + r * length_, length_) *
           static_cast<float>(std::sqrt(variance / (1 + variance)));
    intercept -= axis.dot(mean) * axis;
    constant -= std::log1p(variance) / 2;
  }
  close_slab(found.rank, static_cast<float>(constant - mean.dot(intercept) / 2));
}

void Slabs::close_slab(Index rank, float constant) {
  const auto length = static_cast<float>(length_);
  const Eigen::ArrayXf places = Eigen::ArrayXf::LinSpaced(length_, 0.5F, length - 0.5F) / length;
  const auto taper = (places * (1 - places)).sqrt();  // hides the seams
  variance_.resize(variance_.size() + length_);
  precision_.resize(variance_.size());
  Column variance(&variance_[count() * length_], length_);
  for (Index r = 1; r <= rank; ++r) {
    variance += Column(&columns_[(first_.back() + r) * length_], length_).cwiseAbs2();
  }
  // The patch's mean is uncertain too.
  Column(&precision_[count() * length_], length_) = taper / (variance.array() + 1 / length);
  first_.push_back(first_.back() + rank + 1);
  constant_.push_back(constant);
}

SlabsView Slabs::view() const {
  return {count(),          first_.data(),    columns_.data(),
          constant_.data(), variance_.data(), precision_.data()};
}

void Slabs::save(Archive archive) const {
  std::vector<double> ranks(count());
  for (Index k = 0; k < count(); ++k) ranks[k] = static_cast<double>(first_[k + 1] - first_[k] - 1);
  archive.put("ranks", ranks);
  archive.put("columns", Span<const float>(columns_.data(), first_.back() * length_));
  archive.put("constants", constant_);
}

void Slabs::load(const Archive& archive) {
  const auto& ranks = archive.get("ranks", Archive::kAnySize, 0, static_cast<double>(length_));
  archive.require(size_of(ranks) <= kMaxSlabs, "ranks", "is too long");
  Index columns = 0;
  for (const double rank : ranks) {
    archive.require(rank == std::floor(rank), "ranks", "is not of whole numbers");
    columns += static_cast<Index>(rank) + 1;
  }
  *this = Slabs(length_);
  columns_ = archive.get_floats("columns", columns * length_);
  columns_.resize((columns + kBlockColumns) * length_);
  const std::vector<float> constants = archive.get_floats("constants", size_of(ranks));
  for (Index k = 0; k < size_of(ranks); ++k) close_slab(static_cast<Index>(ranks[k]), constants[k]);
}

}  // namespace cgsws
