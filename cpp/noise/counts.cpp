#include "noise/counts.hpp"

#include <cmath>

#include "base/tuning.hpp"
#include "noise/statistics.hpp"

namespace cgsws::noise {
namespace {

constexpr double kAnscombeOffset = 3.0 / 8;

// The number of samples whose plain mean is as precise as a triangle's.
double effective_width(Index half) {
  const auto h = static_cast<double>(half);
  return 3 * h * h * h / (2 * h * h + 1);
}

// Given the sum of four counts, a² over that sum has the mean one, where a is their bend.
struct Dispersion {
  double sum = 0, count = 0;

  void add(double bend, double total) {
    const double ratio = square(bend) / total;
    if (ratio < 12) sum += ratio, count += 1;  // beyond lies a signal
  }
  [[nodiscard]] bool is_one(double tolerance) const {
    return count == 0 || std::abs(sum / count - 1) < tolerance + 3.5 * std::sqrt(2 / count);
  }
};

// A filled gap follows its nearest samples, which among sparse counts tell nothing.
void refill_sparse_gaps(Span<double> samples, const std::vector<Range>& gaps) {
  Buffer<double> counts(samples.begin(), samples.end()), seen(samples.size(), 1.0);
  for (const Range gap : gaps)
    for (Index k = gap.begin; k < gap.end; ++k) counts[k] = seen[k] = 0;
  const double overall = mean(counts) / std::max(mean(seen), 1e-9);
  const auto half = static_cast<Index>(std::clamp(30 / (overall + 1e-9), 32.0, 1024.0));
  const Buffer<double> sums = triangle_average(counts, half), shares = triangle_average(seen, half);
  for (const Range gap : gaps) {
    for (Index k = gap.begin; k < gap.end; ++k) {
      const double rate = (sums[k] + 0.01 * overall) / (shares[k] + 0.01);
      if (rate < tuning::kCountsPerSpread) samples[k] = rate;
    }
  }
}

}  // namespace

bool are_whole(Span<const double> values) {
  return std::all_of(values.begin(), values.end(), [](double x) {
    return x >= 0 && x < 1e15 && x == static_cast<double>(static_cast<std::int64_t>(x));
  });
}

void note_dispersion(const Trace& trace, Notes& notes) {
  const Buffer<double>& y = trace.values;
  Buffer<double> ratios;
  for (Index k = 0; k + 5 <= trace.size(); k += 5) {
    const double bend = y[k] - 4 * y[k + 1] + 6 * y[k + 2] - 4 * y[k + 3] + y[k + 4];
    const double expected = y[k] + 16 * y[k + 1] + 36 * y[k + 2] + 16 * y[k + 3] + y[k + 4];
    if (expected > 200) ratios.push_back(square(bend) / expected);
  }
  if (size_of(ratios) < std::max<Index>(50, trace.size() / 10)) return;
  const double ratio = noise_power(ratios, kSquaredNormal);
  const double limit = 1.5 * std::exp(5 / std::sqrt(static_cast<double>(ratios.size())));
  if (ratio > limit || ratio < 1 / limit) notes["not_poisson"] = {ratio};
}

bool are_counts(const Trace& trace) {
  const Buffer<double>& y = trace.values;
  // Zeros and ones alone may be a digital signal.
  if (std::none_of(y.begin(), y.end(), [](double x) { return x > 1; })) return false;
  const double centre = 4 * mean(y);
  Dispersion all, high, low;
  double groups = 0;
  for (Index k = 0; k + 4 <= trace.size(); k += 4) {
    const double outer = y[k] + y[k + 3], inner = y[k + 1] + y[k + 2], total = outer + inner;
    if (total == 0) continue;
    groups += 1;
    all.add(outer - inner, total);
    if (total > 1.5 * centre) high.add(outer - inner, total);
    if (total < centre / 1.5) low.add(outer - inner, total);
  }
  const bool high_is_noisy = high.sum > high.count || high.is_one(0.1);
  return all.count >= std::max(60.0, 0.9 * groups) && all.is_one(0.05) && low.is_one(0.1) &&
         high_is_noisy;
}

CountTransform::CountTransform(Span<double> samples, const std::vector<Range>& gaps)
    : density_(samples.size(), 0.0) {
  if (!gaps.empty()) refill_sparse_gaps(samples, gaps);
  for (double& count : samples) count = std::max(count, 0.0);
  mean_ = mean(samples);
  const Index size = samples.size();
  Buffer<double> spread(size, 0.0), left(size, 1.0), taken(size), counts(size);
  bool any_left = true;
  for (Index half = 1; any_left; half *= tuning::kSpreadGrowth) {
    // Each sample is shared among the narrowest triangles that hold enough counts there.
    const double width = effective_width(half), scale = 2 * width / tuning::kCountsPerSpread;
    const bool is_last = half * tuning::kSpreadGrowth > std::min(tuning::kWidestSpread, size);
    const Buffer<double> rate =
        triangle_average(samples, std::min(6 * half, 2 * tuning::kWidestSpread));
    bool any_taken = any_left = false;
    for (Index k = 0; k < size; ++k) {
      taken[k] = left[k] * (is_last ? 1 : std::clamp(scale * rate[k] - 1, 0.0, 1.0));
      counts[k] = taken[k] * samples[k];
      left[k] -= taken[k];
      any_taken |= taken[k] > 0, any_left |= left[k] > 0;
    }
    if (!any_taken) continue;
    const Buffer<double> part = triangle_average(counts, half),
                         share = triangle_average(taken, half);
    for (Index k = 0; k < size; ++k) spread[k] += part[k], density_[k] += share[k] / width;
  }
  for (Index k = 0; k < size; ++k)
    samples[k] = 2 * std::sqrt(spread[k] + kAnscombeOffset * density_[k]);
}

// The root's bias is a quarter of a count, and fades where there is less than that.
void CountTransform::restore(Span<double> estimate) const {
  for (Index k = 0; k < estimate.size(); ++k) {
    const double plain = square(std::max(estimate[k], 0.0) / 2) - kAnscombeOffset * density_[k];
    estimate[k] = plain > 0 ? plain + std::min(density_[k] / 4, 0.7 * plain) : 0;
  }
  const double found = mean(estimate), factor = found > 0 ? mean_ / found : 0;
  for (double& rate : estimate) rate = found > 0 ? factor * rate : mean_;
}

}  // namespace cgsws::noise
