#include "noise/rounding.hpp"

#include <algorithm>
#include <cmath>

#include "base/constants.hpp"

namespace cgsws::noise {
namespace {

using smooth::Values;

constexpr double kUniform = 1.0 / 12;  // the variance of an error within one step

// The chance that a normal value lies within half a step of the sample, and its logarithm's slope
// and less its curvature in the mean. All is in steps.
struct Bin {
  Bin(double residual, double sd) {
    constexpr double kFarthest = 6;  // deviations; beyond, the tail is taken as exponential
    const double distance = std::min(std::abs(residual), 0.5 + kFarthest * sd);
    const double inner = (distance - 0.5) / sd, outer = (distance + 0.5) / sd;
    chance = (std::erfc(inner * std::sqrt(0.5)) - std::erfc(outer * std::sqrt(0.5))) / 2;
    const double at_inner = std::exp(-inner * inner / 2) / (std::sqrt(kTurn) * chance);
    const double at_outer = std::exp(-outer * outer / 2) / (std::sqrt(kTurn) * chance);
    slope = (at_inner - at_outer) / sd;
    curvature = slope * slope - (inner * at_inner - outer * at_outer) / (sd * sd);
    beyond = std::abs(residual) - distance;
    slope = std::copysign(slope + beyond * curvature, residual);
  }

  [[nodiscard]] double log_chance() const { return std::log(chance) - beyond * std::abs(slope); }

  double chance, slope, curvature, beyond;
};

}  // namespace

smooth::Series Rounding::linearise(const smooth::Estimate& held_out, double sigma) {
  constexpr double kLeastCurvature = 0.3;  // inside a step the likelihood is flat
  constexpr double kLeastOfOwn = 0.1;
  const Values residuals = (data_.values - held_out.mean) / step_;
  const Values doubt = held_out.variance / step_ / step_;
  learn_sd(residuals, doubt);
  smooth::Series sites = data_;
  for (Index k = 0; k < data_.size(); ++k) {
    if (data_.precisions[k] == 0) continue;
    const Bin bin(residuals[k], std::sqrt(sd_ * sd_ + doubt[k]));
    const double curvature = std::max(bin.curvature, kLeastCurvature / (1 + doubt[k] / kUniform));
    sites.values[k] = held_out.mean[k] + step_ * bin.slope / curvature;
    sites.precisions[k] = curvature / std::max(1 - doubt[k] * curvature, kLeastOfOwn);
  }
  sites.precisions *= std::pow(sigma / step_, 2);
  return sites;
}

double Rounding::slow_sigma() const {
  const Index last = data_.size() - 1;
  const auto runs = (data_.values.tail(last) != data_.values.head(last)).count() + 1;
  return step_ *
         std::sqrt(kUniform * static_cast<double>(data_.observed()) / static_cast<double>(runs));
}

// It moves by one factor at a time, while that helps.
void Rounding::learn_sd(const Values& residuals, const Values& doubt) {
  constexpr double kFactor = 1.3, kLeast = 0.04;
  constexpr Index kEnough = 512;
  const auto score = [&](double sd) {
    double sum = std::log(sd);
    for (Index k = 0; k < data_.size(); k += (data_.size() / kEnough) | 1)
      if (data_.precisions[k] > 0)
        sum += Bin(residuals[k], std::sqrt(sd * sd + doubt[k])).log_chance();
    return sum;
  };
  double best = score(sd_);
  for (const double factor : {1 / kFactor, kFactor}) {
    for (int step = 0; step < 3 && sd_ * factor > kLeast; ++step) {
      const double other = score(sd_ * factor);
      if (!(other > best)) break;
      best = other, sd_ *= factor;
    }
  }
}

}  // namespace cgsws::noise
