#include "smooth/envelope.hpp"

#include "base/triangle.hpp"

namespace cgsws::smooth {
namespace {

constexpr double kCellsPerDatum = 2;  // cells overlap, and their weights come from themselves

Values under_triangle(const Values& values, double half) {
  const Buffer<double> means = triangle_average(values, std::lround(std::max(half, 1.0)));
  return Values::Map(means.data(), values.size());
}

// An integrated random walk, by a Kalman filter and the smoother of Bryson and Frazier. If it
// `fades`, damping holds its variance to about `power`.
class Walk {
 public:
  Walk(const Phasors& measured, const Values& weights, double bandwidth, double power, bool fades)
      : steps_(measured.size()) {
    const double q = std::pow(bandwidth, 4) / weights.mean();
    kept = fades ? std::exp(-std::min(std::cbrt(q / (4 * power)), bandwidth)) : 1;
    Complex level = 0, slope = 0;
    double p00 = power, p01 = 0, p11 = power * bandwidth * bandwidth / 4, determinant = 1;
    for (Index j = 0; j < measured.size(); ++j) {
      const double left = 1 / (1 + weights[j] * p00), gain = weights[j] * left, fade = kept * kept;
      const Complex error = measured[j] - level;
      steps_[j] = {level, error, gain, p00, p01};
      misfit += gain * (error.real() * error.real() + error.imag() * error.imag());
      determinant *= left;
      if (determinant < kTiny) complexity -= std::log(std::exchange(determinant, 1));
      slope = kept * (slope + gain * p01 * error);
      level = kept * (level + gain * p00 * error) + slope;
      p11 = fade * (p11 - gain * p01 * p01), p01 *= fade * left, p00 *= fade * left;
      p00 += 2 * p01 + p11 + q / 3, p01 += p11 + q / 2, p11 += q;
    }
    complexity -= std::log(determinant);
  }

  [[nodiscard]] Phasors smoothed() const {
    Phasors values(size_of(steps_));
    Complex r0 = 0, r1 = 0;
    for (Index j = values.size() - 1; j >= 0; --j) {
      const Step& step = steps_[j];
      r1 = kept * (r1 + r0), r0 *= kept;
      r0 += step.gain * (step.error - step.p00 * r0 - step.p01 * r1);
      values[j] = step.level + step.p00 * r0 + step.p01 * r1;
    }
    return values;
  }

  double kept, misfit = kTiny, complexity = 0;

 private:
  struct Step {
    Complex level, error;
    double gain, p00, p01;
  };
  std::vector<Step> steps_;
};

// The inverse of the power that these errors have round each cell.
Values weights_of(const Phasors& errors, const Values& coverage, double half) {
  const Values powers = local_mean(coverage * errors.abs2(), (coverage > 0).cast<double>(), half);
  Values sorted = (coverage > 0).select(powers, HUGE_VAL);
  const auto floor = sorted.begin() + (coverage > 0).count() / 10;  // a lower power is chance
  std::nth_element(sorted.begin(), floor, sorted.end());
  return coverage / (kCellsPerDatum * powers.max(*floor + std::sqrt(kTiny)));
}

}  // namespace

Values local_mean(const Values& values, const Values& weights, double half) {
  return under_triangle(weights * values, half) / (under_triangle(weights, half) + kTiny);
}

Envelope smooth_envelope(const Phasors& measured, const Values& coverage, double usual,
                         double noise, bool trial) {
  constexpr double kLeastEvidence = 4;  // noise alone gives more once in several hundred
  constexpr int kBandwidths = 10;       // each is half the one before
  // A tone that is more times as strong as a cell's noise shows a finer wander.
  constexpr double kPlainTone = 1000;
  const bool is_drift = noise > 0;
  // A signal that is busy somewhere hides hum there, but it is what a drift consists of.
  const double half = is_drift ? static_cast<double>(coverage.size()) : 3;
  Values weights;
  const auto mean_of = [&](const auto& values) { return (weights * values).sum() / weights.sum(); };
  // Until the weights are known, the tone is taken for part of the noise.
  Phasors pilot = Phasors::Zero(measured.size());
  double widest = usual;
  for (int round = 0; round < (is_drift ? 2 : 4); ++round) {
    weights = weights_of(measured - pilot, coverage, half);
    const double over_noise = (weights * pilot.abs2()).mean();
    widest = std::min(usual * std::sqrt(std::sqrt(std::max(over_noise / kPlainTone, 1.0))), 1.5);
    pilot = Walk(measured, weights, widest, mean_of(measured.abs2()) + kTiny, is_drift).smoothed();
  }
  const double power = mean_of(pilot.abs2()) + kTiny, without = (weights * measured.abs2()).sum();
  const double data = static_cast<double>((coverage > 0).count()) / kCellsPerDatum;
  // What cells hold beyond the noise is signal anyway, and costs half as much to follow.
  const double of_noise = 2 * kCellsPerDatum * noise * weights.sum() / coverage.sum();
  const double price = is_drift ? std::min(0.5 + of_noise, 1.0) : 1;
  double best = widest, most = -HUGE_VAL;
  for (int k = 0; k < kBandwidths; ++k) {
    const Walk walk(measured, weights, std::ldexp(widest, -k), power, is_drift);
    const double evidence = data * std::log(without / walk.misfit) - price * walk.complexity;
    if (evidence > most) best = std::ldexp(widest, -k), most = evidence;
    if (evidence < most - 10) break;
  }
  const bool is_evident = most > (is_drift ? kLeastEvidence : std::min(kLeastEvidence, data / 4));
  if (!is_evident && !(trial && 3 * power > mean_of(measured.abs2()))) return {};
  const Walk walk(measured, weights, best, power, is_drift);
  Envelope envelope{walk.smoothed(), {}, 0, walk.kept};
  envelope.power = mean_of(envelope.values.abs2()) + kTiny;
  envelope.steadiness = mean_of(envelope.values.abs2().sqrt()) / std::sqrt(envelope.power);
  envelope.evidence = most, envelope.is_on_trial = !is_evident;
  // A spline pools about pi cells over its bandwidth.
  const double pooled = std::min(kPi / best, static_cast<double>(weights.size()));
  envelope.doubts = 1 / (1 + envelope.power * pooled * under_triangle(weights, pooled));
  envelope.freedom = 2 * envelope.power * (weights * envelope.doubts).sum();
  const Values missing = 1 - under_triangle(coverage, pooled) / coverage.maxCoeff();
  envelope.doubts += (1 - envelope.doubts) * missing.max(0.0).pow(pooled / 2);
  return envelope;
}

}  // namespace cgsws::smooth
