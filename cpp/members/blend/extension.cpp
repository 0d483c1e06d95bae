#include "members/blend/extension.hpp"

#include "kernels/blend.hpp"
#include "noise/autoregression.hpp"

namespace cgsws {
namespace {

// Past its ends, a signal is predicted from so many samples, the more the longer the members'
// windows are. That gains 3% at 1,024 samples over their mean, and 30% on music in a stream.
constexpr Index kLeastPredictorOrder = 32, kMostPredictorOrder = 128;
constexpr Index kLeastHistory = 512, kMostHistory = 768;

using Eigen::VectorXd;

// A straight line, and an autoregression around it.
Eigen::ArrayXf continuation(VectorXd history, Index count) {
  constexpr double kNothingLeft = 1e-3;  // to predict
  const Index wanted = std::clamp(count / 16, kLeastPredictorOrder, kMostPredictorOrder);
  const Index order = std::min<Index>(wanted, history.size() / 5);
  const Index known = history.size();
  const double middle = static_cast<double>(known - 1) / 2, mean = history.mean();
  const VectorXd times =
      VectorXd::LinSpaced(known + count, -middle, middle + static_cast<double>(count));
  const double slope =
      known > 1 ? times.head(known).dot(history) / times.head(known).squaredNorm() : 0;
  history.array() -= mean + slope * times.head(known).array();
  noise::Burg burg(history);
  for (Index m = 0; m < order && burg.extend(kNothingLeft);) ++m;
  const std::vector<double>& taps = burg.model().taps;
  const Index found = size_of(taps) - 1;
  const VectorXd coefficients = -VectorXd::Map(taps.data() + 1, found).reverse();
  VectorXd course(found + count);
  course.head(found) = history.tail(found);
  blend_kernels().predict(coefficients.data(), found, count, course.data());
  return ((course.tail(count) + slope * times.tail(count)).array() + mean).cast<float>();
}

}  // namespace

Series extended(Span<const float> y, Index margin) {
  const Eigen::Map<const Eigen::ArrayXf> samples(y.data(), y.size());
  Series result{-margin, Eigen::ArrayXf(y.size() + 2 * margin)};
  auto inside = result.values.segment(margin, y.size());
  inside = samples - y[0];
  const Index known = std::min<Index>(y.size(), std::clamp(margin, kLeastHistory, kMostHistory));
  result.values.head(margin) =
      continuation(inside.head(known).reverse().cast<double>(), margin).reverse();
  result.values.tail(margin) = continuation(inside.tail(known).cast<double>(), margin);
  return result;
}

}  // namespace cgsws
