#include "members/blend/extension.hpp"

#include "base/tuning.hpp"

namespace cgsws {
namespace {

using Eigen::VectorXd;

// Burg's autoregression, which is always stable. The oldest sample's coefficient comes first.
VectorXd predictor(const VectorXd& history, Index order) {
  VectorXd forward = history, backward = history, coefficients = VectorXd::Zero(order);
  double energy = 2 * history.squaredNorm();
  for (Index m = 1; m <= order; ++m) {
    const Index count = history.size() - m;
    energy -= forward[m - 1] * forward[m - 1] + backward[count] * backward[count];
    if (!(energy > 1e-3)) break;  // nothing is left to predict
    double* __restrict ahead = forward.data() + m;
    double* __restrict behind = backward.data();
    const double reflection =
        std::clamp(2 * forward.tail(count).dot(backward.head(count)) / energy, -1.0, 1.0);
    for (Index k = 0; k < count; ++k) {
      const double error = ahead[k];
      ahead[k] -= reflection * behind[k];
      behind[k] -= reflection * error;
    }
    energy *= 1 - reflection * reflection;
    coefficients.tail(m - 1) -= reflection * coefficients.tail(m - 1).reverse().eval();
    coefficients[order - m] = reflection;
  }
  return coefficients;
}

// A straight line, and an autoregression around it.
Eigen::ArrayXf continuation(VectorXd history, Index count) {
  const Index wanted =
      std::clamp(count / 16, tuning::kLeastPredictorOrder, tuning::kMostPredictorOrder);
  const Index order = std::min<Index>(wanted, history.size() / 5);
  const Index known = history.size();
  const double middle = static_cast<double>(known - 1) / 2, mean = history.mean();
  const VectorXd times =
      VectorXd::LinSpaced(known + count, -middle, middle + static_cast<double>(count));
  const double slope =
      known > 1 ? times.head(known).dot(history) / times.head(known).squaredNorm() : 0;
  history.array() -= mean + slope * times.head(known).array();
  const VectorXd coefficients = predictor(history, order);
  VectorXd course(order + count);
  course.head(order) = history.tail(order);
  for (Index k = 0; k < count; ++k) {
    const double next = coefficients.dot(course.segment(k, order));
    course[order + k] = std::abs(next) > 1e-9 ? next : 0;  // subnormal numbers are slow
  }
  return ((course.tail(count) + slope * times.tail(count)).array() + mean).cast<float>();
}

}  // namespace

Series extended(Span<const float> y, Index margin) {
  const Eigen::Map<const Eigen::ArrayXf> samples(y.data(), y.size());
  Series result{-margin, Eigen::ArrayXf(y.size() + 2 * margin)};
  auto inside = result.values.segment(margin, y.size());
  inside = samples - y[0];
  const Index known =
      std::min<Index>(y.size(), std::clamp(margin, tuning::kLeastHistory, tuning::kMostHistory));
  result.values.head(margin) =
      continuation(inside.head(known).reverse().cast<double>(), margin).reverse();
  result.values.tail(margin) = continuation(inside.tail(known).cast<double>(), margin);
  return result;
}

}  // namespace cgsws
