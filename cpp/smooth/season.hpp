// The sum of a series' seasons. Their steady shapes are one regression beside the trend, which the
// Kalman filter integrates out (de Jong, 1991). Their drifts are fitted to what that leaves.
#pragma once

#include "smooth/cycle.hpp"
#include "smooth/period.hpp"
#include "smooth/prior.hpp"

namespace cgsws::smooth {

class Season {
 public:
  // Adds a season, without the harmonics that a shorter one has. It is zero until it is fitted.
  void add(const Series& series, const Proposal& proposal);

  // One step of Gauss and Newton, beside a trend of this order and bandwidth in time. `sigma` is
  // zero if it is unknown. It leaves the seasons steady.
  void fit(const Series& series, int order, double bandwidth, double sigma);

  void follow_drifts(const Series& series, double sigma);

  // Multiplies the shapes that `known` lacks.
  void scale_new(const Season& known, double factor);

  [[nodiscard]] Estimate at(const Values& times, int derivative = 0) const;
  [[nodiscard]] Values steady_mean(const Values& times) const;

  // Shortest first.
  [[nodiscard]] std::vector<double> periods() const;
  [[nodiscard]] double freedom() const { return freedom_ + of_drifts_; }
  [[nodiscard]] double steady_freedom() const { return freedom_; }

  // The coefficients' squared distance from their prior, in the noise's units, and the logarithm of
  // the factor by which the data narrow it. The evidence loses half of each.
  [[nodiscard]] double squares() const { return squares_; }
  [[nodiscard]] double log_determinant() const { return log_determinant_; }

 private:
  [[nodiscard]] Eigen::MatrixXd gram_of(const Nodes& nodes, const Buffer<FilterStep>& steps,
                                        Values& means) const;

  std::vector<Cycle> cycles_;
  double freedom_ = 0, of_drifts_ = 0, squares_ = 0, log_determinant_ = 0;
};

}  // namespace cgsws::smooth
