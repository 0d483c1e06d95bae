#include "smooth/trend.hpp"

#include "base/constants.hpp"

namespace cgsws::smooth {
namespace {

// Sums of the samples round each, which fade by e over so many of them.
Values pooled(Values values, double width) {
  const double kept = std::exp(-1 / width);
  for (Index k = 1; k < values.size(); ++k) values[k] += kept * values[k - 1];
  values[values.size() - 1] /= 1 - kept * kept;
  for (Index k = values.size() - 2; k >= 0; --k) values[k] += kept * values[k + 1];
  return values * (1 - kept * kept);
}

// The weighted mean of the squares round each sample, over about a period. Times are in usual
// steps.
Values local_variance(const Values& squares, const Values& weights, double period) {
  constexpr double kLeastWidth = 16;
  const double width = std::max(period / 2, kLeastWidth);
  const double faint = 1e-200;  // of a sample with the mean square, for where no weight reaches
  return (pooled(weights * squares, width) + faint * squares.mean() + 1e-300) /
         (pooled(weights, width) + faint);
}

// The variance of white noise that would move the trend as much as these residuals do. That is
// their power near the timescale, which means over a third of the timescale show.
double slow_variance(const Series& residuals, double timescale) {
  const Values& times = residuals.times;
  const double span = times[times.size() - 1] - times[0], width = std::min(timescale, span / 2) / 3;
  double squares = 0, means = 0;
  for (Index k = 0; k < times.size();) {
    double sum = 0, precision = 0;
    for (const double end = times[k] + width; k < times.size() && times[k] <= end; ++k) {
      sum += residuals.precisions[k] * residuals.values[k];
      precision += residuals.precisions[k];
    }
    if (precision > 0) squares += sum * sum / precision, means += 1;
  }
  // The trend has taken its share of those means, and few of them leave the level in doubt.
  const double taken = std::min(2.2 * span / timescale + 1.2, 0.85 * means), left = means - taken;
  return squares / left * (1 + 2 / left);
}

constexpr double kBar = 3;  // standard deviations, at which a sample is as likely out as in

// For residuals that are standard, and positive on the doubtful side. The skirts of a hump are too
// low to stand out one by one, so neighbours are pooled too; but a lone spike has no skirts.
Values weights_of(const Values& residuals, bool is_two_sided) {
  constexpr double kPooled = 3, kSteepness = 3, kLeastWeight = 1e-3;
  const Index count = residuals.size();
  // Where both sides are in doubt, the residuals themselves tell what is usual.
  const auto standard = [&](const Values& z) -> Values {
    return is_two_sided
               ? z / std::max(std::sqrt(usual_positive(z.square(), 1) / kMedianOfSquare), 1.0)
               : z;
  };
  const auto chance = [&](const Values& z) -> Values {
    return 1 / (1 + (kSteepness * ((is_two_sided ? Values(z.abs() - 1) : z) - kBar)).exp());
  };
  const Values z = standard(residuals).min(2 * kBar).max(-2 * kBar), alone = chance(z);
  Values lasting = alone;
  for (Index k = 1; k < count; ++k)
    lasting[k - 1] = std::max(lasting[k - 1], alone[k]),
                lasting[k] = std::max(alone[k - 1], alone[k]);
  const Values sums =
      pooled(z * (1 + alone - lasting), kPooled) * std::sqrt(std::tanh(1 / kPooled));
  const Values weights = alone.min(chance(standard(sums)));
  return (weights < kLeastWeight).select(0, weights);
}

}  // namespace

// The noise's level is what the roughness of the kept samples shows, or the clear side if that is
// less. A stiff spline starts far from the curve, so at first only the largest residuals count.
Values robust_weights(const Series& series, int side, double timescale) {
  constexpr int kMostRounds = 24;
  constexpr double kSettled = 0.05;
  std::vector<Index> seen;
  for (Index k = 0; k < series.size(); ++k)
    if (series.precisions[k] > 0) seen.push_back(k);
  Values all = Values::Ones(series.size());
  const Index count = size_of(seen), inner = count - 2;
  if (inner < 2) return all;
  const Series own{series.times(seen), series.values(seen) * (side < 0 ? -1 : 1),
                   series.precisions(seen)};
  const Values steps = (own.values.tail(count - 1) - own.values.head(count - 1)).abs();
  const Values rounding =
      own.precisions * (steps > 0).select(steps, steps.maxCoeff()).square().minCoeff() / 12;
  Values weights = Values::Ones(count), rough = Values::Zero(count), trusted = rough;
  for (Index k = 1; k <= inner; ++k)
    rough[k] = std::pow(distance_from_line(own, k - 1, k, k + 1), 2);
  for (int round = 0; round < kMostRounds; ++round) {
    const Series kept{own.times, own.values, own.precisions * weights};
    const double haste = side == 0 ? 0 : std::ldexp(1.0, -round);
    Stiffness stiffness = timescale > 0 ? trend_stiffness(timescale, 0) : learn_stiffness(kept, 2);
    if (timescale == 0) stiffness.bandwidth *= 1 + 2 * std::sqrt(haste);
    const Estimate fitted = spline(kept, stiffness).at(own.times);
    const Values residuals = own.precisions.sqrt() * (own.values - fitted.mean);
    trusted.segment(1, inner) =
        weights.head(inner) * weights.segment(1, inner) * weights.tail(inner);
    Values noise = local_variance(rough, trusted, timescale);
    if (side != 0)
      noise = noise.min(
          2 * local_variance(residuals.square(), (residuals < 0).cast<double>(), timescale));
    noise = noise.max(rounding) + 1e-300;
    const double wide = haste * haste * residuals.square().mean();
    // A learnt curve must get back a valley that it has cut across, so its doubt there is allowed.
    const Values allowed = (timescale > 0 ? 0 : 2) * (own.precisions * fitted.variance).sqrt();
    const Values next = weights_of((residuals - allowed) / noise.max(wide).sqrt(), side == 0);
    if (!(next.sum() > 2)) break;
    const double change = (next - std::exchange(weights, next)).abs().maxCoeff();
    if (change < kSettled && wide < noise.minCoeff()) break;
  }
  all(seen) = weights;
  return all;
}

// A spline of the second order goes on as a line, but has no steady second derivative.
Stiffness trend_stiffness(double timescale, int derivative) {
  return {std::max(derivative + 1, 2), timescale / kTurn};
}

void calibrate(Path& trend, const Series& series, double timescale) {
  const Values residuals = (series.values - trend.at(series.times).mean) / trend.unit;
  const Values levels = local_variance(series.precisions * residuals.square(),
                                       (series.precisions > 0).cast<double>(), timescale);
  const double colour =
      slow_variance({series.times, residuals / levels.sqrt(), series.precisions}, timescale);
  Index k = 0;
  for (Knot& knot : trend.knots) {
    while (k + 1 < series.size() && series.times[k] < knot.time) ++k;
    knot.variance *= colour * levels[k];
  }
  trend.summarise();
}

}  // namespace cgsws::smooth
