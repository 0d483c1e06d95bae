#include "noise/published.hpp"

#include <algorithm>
#include <cmath>

#include "noise/statistics.hpp"

namespace cgsws::noise {
namespace {

double median(Buffer<double> values) {
  const double upper = quantile(values, 0.5);
  if (values.size() % 2 == 1) return upper;
  return *std::max_element(values.begin(), values.begin() + size_of(values) / 2) / 2 + upper / 2;
}

// One part of the finest coefficients. A stretch too short for the filter gives its steps.
Buffer<double> finest_coefficients(Span<const double> samples, const Filter& filter, int part) {
  Buffer<double> found;
  for (const Range stretch : observed_runs(samples)) {
    const Span<const double> x = samples.slice(stretch);
    const bool is_short = x.size() < Index{2} * filter.length;
    for (Index k = 1; is_short && part == 0 && k < x.size(); ++k)
      found.push_back((x[k] - x[k - 1]) * std::sqrt(0.5));
    for (Index k = (filter.length / 2 - 1) % 2; !is_short && k + filter.length <= x.size();
         k += 2) {
      double sum = 0;
      for (int tap = 0; tap < filter.length; ++tap)
        sum += filter.high[part][tap] * (x[k + tap] - x[k]);
      found.push_back(sum);
    }
  }
  return found;
}

}  // namespace

double published_sigma(Span<const double> samples, const Filter& filter) {
  double sigma = 0, mean_deviation = 0;
  for (int part = 0; part < (filter.complex ? 2 : 1); ++part) {
    Buffer<double> values = finest_coefficients(samples, filter, part);
    if (values.empty()) continue;
    const double middle = median(values);
    for (double& value : values) value = std::abs(value - middle);
    sigma = std::hypot(sigma, median(values) / std::sqrt(kMedianOfSquare));
    mean_deviation = std::hypot(mean_deviation, mean(values));
  }
  return sigma > 0 ? sigma : mean_deviation * std::sqrt(kPi / 2);
}

}  // namespace cgsws::noise
