// The two variances that R-hat compares.
#pragma once

#include <Eigen/Core>

#include "kernels/kernels.hpp"

namespace cgsws {

struct ChainVariances {
  Eigen::ArrayXd within;   // the chains
  Eigen::ArrayXd overall;  // the estimate of the posterior's
};

// For each variable, from draws of shape (chains, draws, variables).
inline ChainVariances chain_variances(Planes<const double> draws) {
  const auto chains = static_cast<double>(draws.parts), length = static_cast<double>(draws.rows);
  const Eigen::Map<const Eigen::ArrayXXd> all(draws.data, draws.count, draws.parts * draws.rows);
  Eigen::ArrayXXd means(draws.count, draws.parts);
  Eigen::ArrayXd within = Eigen::ArrayXd::Zero(draws.count);
  for (Index c = 0; c < draws.parts; ++c) {
    // Taken from the first draw, so that a constant has no variance at all.
    const Eigen::ArrayXXd x = all.middleCols(c * draws.rows, draws.rows).colwise() - all.col(0);
    means.col(c) = x.rowwise().mean();
    within += (x.colwise() - means.col(c)).square().rowwise().sum() / (chains * (length - 1));
  }
  const Eigen::ArrayXd centre = means.rowwise().mean();
  const Eigen::ArrayXd between = (means.colwise() - centre).square().rowwise().sum() / (chains - 1);
  return {within, within * (1 - 1 / length) + between};
}

}  // namespace cgsws
