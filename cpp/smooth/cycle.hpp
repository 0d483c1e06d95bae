// The season of one period:
//
//   s(t) = size(u) sum_k [a_k cos k phase(t) + b_k sin k phase(t)] + drift(t)
//
// where phase = 2 pi t / period, and size is a quintic in the place u along the series.
#pragma once

#include "smooth/demodulation.hpp"

namespace cgsws::smooth {

struct Cycle {
  // The terms of the size come first among the coefficients, and then the slip of the phase.
  static constexpr Index kSizeTerms = 5, kChanges = kSizeTerms + 1;
  static constexpr Index kBatch = 32;  // times, whose regressors are worked together
  using Batch = Eigen::Array<double, kBatch, 1>;

  [[nodiscard]] double period() const { return first_period / (1 + coefficients[kSizeTerms]); }
  [[nodiscard]] Index size() const { return coefficients.size(); }

  // The season's derivatives by the coefficients, as a column for each time. Returns their products
  // with the changes, summed.
  [[nodiscard]] Batch write_regressors(const Batch& times,
                                       Eigen::Ref<Eigen::ArrayXXd> columns) const;

  // Without the drift. A variance that is not asked for means nothing.
  [[nodiscard]] Estimate steady_at(const Values& times, int derivative,
                                   bool with_variance = true) const;

  // Fits the drift to what the steady seasons leave, and takes it from that.
  void follow_drift(Series& rest, double sigma);
  [[nodiscard]] Estimate drift_at(const Values& times, int derivative) const;

  double first_period, middle, half_span;
  bool is_exact;          // or else the phase may slip
  Values orders{};        // each k twice, rising
  Values coefficients{};  // the changes, and then a and b of each harmonic
  Values prior{};         // their variances, over the noise's
  Eigen::MatrixXd covariance{};
  Eigen::VectorXd means{};  // of each harmonic's cosine and sine, over the samples
  Harmonics drift{};
  double drift_step = 1;  // of the even grid that it lies on
};

}  // namespace cgsws::smooth
