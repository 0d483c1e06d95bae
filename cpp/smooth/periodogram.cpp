#include "smooth/periodogram.hpp"

#include "base/constants.hpp"
#include "base/selection.hpp"
#include "smooth/envelope.hpp"

namespace cgsws::smooth {
namespace {

constexpr Index kFloorWidth = 32;  // in frequencies that the series can tell apart

}  // namespace

Periodogram::Periodogram(const Values& times, const Values& values) {
  const auto count = static_cast<double>((values != 0).count());
  const double span = times[times.size() - 1] - times[0] + 1, padding = span < 1024 ? 3 : 2;
  Index size = 2 * kFloorWidth;
  while (static_cast<double>(size) < padding * span) size *= 2;
  block_ = std::lround(static_cast<double>(kFloorWidth * size) / span);
  const double scale = std::sqrt(2 / (count * values.square().sum() + kTiny));
  Values grid = Values::Zero(std::llrint(span - 1) + 1);
  for (Index k = 0; k < times.size(); ++k)
    grid[std::llrint(times[k] - times[0])] += scale * values[k];
  shares_.resize(size / 2 + kDoubleLanes);
  curve_kernels().power_spectrum(plan_for<FftPlan<double>>(size / 4)->tables(), grid.data(),
                                 grid.size(), shares_.data());
  shares_.conservativeResize(size / 2 + 1);
  // Near the Nyquist frequency a tone overlaps its alias.
  for (Index k = 0; 2 * span * static_cast<double>(k) < bins(); ++k) {
    const double angle = kTurn * span * static_cast<double>(k) / bins();
    shares_[size / 2 - k] /= static_cast<float>(k == 0 ? 2 : 1 + std::sin(angle) / angle);
  }
}

// The median of each block. The last one reaches back, so that it is as wide as the others.
Values Periodogram::floors() const {
  const Index width = std::min(block_, shares_.size());
  Values floors(divide_up(shares_.size(), block_));
  Eigen::Array<float, kFloorWidth, 1> some;
  for (Index b = 0; b < floors.size(); ++b) {
    const Index first = std::min(b * block_, shares_.size() - width);
    for (Index k = 0; k < kFloorWidth; ++k) some[k] = shares_[first + k * width / kFloorWidth];
    select_rank(Span<float>(some), kFloorWidth / 2, [](float share) { return share; });
    floors[b] = some[kFloorWidth / 2];
  }
  return floors;
}

void Periodogram::level(const Values& known) {
  constexpr double kChance = 0.5;  // two standard deviations of the logarithm of a floor
  constexpr double kNear = 0.06;   // of the way to the next harmonic
  Values logs = (floors() + kTiny).log();
  // Below a curve's bandwidth the floor rises steeply, so a block is judged at its upper edge.
  const Index last = logs.size() - 1;
  logs.head(last) = logs.head(last).max((logs.head(last) + logs.tail(last)) / 2).eval();
  logs -= logs.mean();
  const Eigen::ArrayXf gains = (-logs * (1 - (kChance / logs).square()).max(0.0)).cast<float>();
  const float total = shares_.sum();
  // From the middle of one block to that of the next, since a supple curve leaves a steep floor.
  const Eigen::ArrayXf ramp = Eigen::ArrayXf::LinSpaced(block_ + 1, 0, 1);
  for (Index b = 0, first = block_ / 2 - block_; first < shares_.size(); ++b, first += block_) {
    const Range part = Range{first, first + block_}.within({0, shares_.size()});
    const float left = gains[std::max<Index>(b - 1, 0)],
                right = gains[std::min(b, gains.size() - 1)];
    shares_.segment(part.begin, part.size()) *=
        (left + (right - left) * ramp.segment(part.begin - first, part.size())).exp();
  }
  shares_ *= total / shares_.sum();
  for (const double period : known) {
    const Values orders = Values::LinSpaced(shares_.size(), 0, period / 2);
    shares_ = ((orders - orders.max(1.0).min(2.0 * kMostHarmonics).round()).abs() < kNear)
                  .select(0, shares_);
  }
}

// On a parabola through three bins.
double Periodogram::at(double frequency) const {
  const double place = std::abs(frequency - static_cast<double>(std::llrint(frequency))) * bins();
  const Index k = std::clamp<Index>(std::lrint(place), 1, shares_.size() - 2);
  const double x = place - static_cast<double>(k), left = shares_[k - 1], right = shares_[k + 1];
  return std::max(shares_[k] + x * (right - left + x * (left + right - 2 * shares_[k])) / 2, 0.0);
}

double Periodogram::peak(double lowest) const {
  const Index first = std::clamp<Index>(std::lround(lowest * bins()), 1, shares_.size() - 1);
  Index top = 0;
  shares_.tail(shares_.size() - first).maxCoeff(&top);
  return top == 0 ? static_cast<double>(first) / bins() : frequency_of(first + top);
}

std::vector<double> Periodogram::lines(double height) const {
  const Values floor = floors();
  std::vector<double> found;
  for (Index k = block_ / 4; k < shares_.size(); ++k) {
    const Range near = Range{k, k + 1}.widened(block_ / 4).within({0, shares_.size()});
    const double bar =
        height * std::max(floor[near.begin / block_], floor[(near.end - 1) / block_]);
    if (shares_[k] > bar && shares_[k] == shares_.segment(near.begin, near.size()).maxCoeff())
      found.push_back(frequency_of(k));
  }
  return found;
}

// The top of a parabola through three amplitudes.
double Periodogram::frequency_of(Index top) const {
  if (top + 1 == shares_.size()) return 0.5;
  const double left = std::sqrt(shares_[top - 1]), right = std::sqrt(shares_[top + 1]);
  const double bend = 2 * std::sqrt(shares_[top]) - left - right;
  return (static_cast<double>(top) + (bend > 0 ? (right - left) / (2 * bend) : 0)) / bins();
}

}  // namespace cgsws::smooth
