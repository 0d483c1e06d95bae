#include "noise/counts.hpp"

#include <cmath>

#include "noise/statistics.hpp"

namespace cgsws::noise {
namespace {

// Sparse counts are spread until about this many lie together. From 3 to 6 serve alike.
constexpr double kCountsPerSpread = 4;

// A mean of so many samples, for each unit of that term, is nearly Gaussian.
constexpr double kSamplesPerQuadratic = 12;

constexpr double kAnscombeOffset = 3.0 / 8;

// The number of samples whose plain mean is as precise as a triangle's.
double effective_width(Index half) {
  const auto h = static_cast<double>(half);
  return 3 * h * h * h / (2 * h * h + 1);
}

// For each sample, the half-width of a triangle that holds a few counts there. It is a share of
// the radius that holds six times as many, so that a chance cluster narrows it little.
std::vector<int> half_widths(Span<const double> counts) {
  constexpr double kEnough = 6 * kCountsPerSpread;
  const Index size = counts.size(), widest = std::min(kWidestSpread * 9 / 2, size);
  Buffer<double> sums(size + 2 * widest + 1);  // of the mirrored counts
  sums[0] = 0;
  for (Index k = -widest; k < size + widest; ++k) {
    const Index inside = k < 0 ? -1 - k : std::min(k, 2 * size - 1 - k);
    sums[k + widest + 1] = sums[k + widest] + std::min(counts[inside], kEnough);
  }
  std::vector<int> halves(size);
  Index radius = 0;
  for (Index k = 0; k < size; ++k) {
    const double* centre = sums.data() + widest + k;
    // The least radius that holds enough changes by one at most from sample to sample.
    radius = std::max<Index>(radius - 1, 0);
    while (radius < widest && centre[radius + 1] - centre[-radius] < kEnough) ++radius;
    halves[k] = static_cast<int>(std::max<Index>(divide_up(2 * radius, 9), 1));
  }
  return halves;
}

std::vector<int> half_widths(Span<const double> counts, CountFamily family) {
  std::vector<int> halves = half_widths(counts);
  if (family.is_binary()) {
    Buffer<double> zeros(counts.size());
    for (Index k = 0; k < counts.size(); ++k) zeros[k] = 1 - counts[k];
    const std::vector<int> others = half_widths(zeros);
    for (Index k = 0; k < counts.size(); ++k) halves[k] = std::max(halves[k], others[k]);
  } else {
    const auto more = static_cast<Index>(kSamplesPerQuadratic * family.quadratic);
    for (int& half : halves)
      half = static_cast<int>(
          std::min({half + more, kWidestSpread, std::max<Index>(counts.size(), half)}));
  }
  return halves;
}

// A triangle is three bends, summed twice. What falls beyond an end is mirrored back.
void spread(Span<double> counts, const std::vector<int>& halves, Index margin) {
  const Index size = counts.size();
  Buffer<double> bends(size + 2 * margin, 0.0);
  for (Index k = 0; k < size; ++k) {
    const Index half = halves[k];
    if (half == 1 || counts[k] == 0) continue;
    const double slope = std::exchange(counts[k], 0) / square(static_cast<double>(half));
    bends[margin + k - half] += slope;
    bends[margin + k] -= 2 * slope;
    bends[margin + k + half] += slope;
  }
  double slope = 0, height = 0;
  for (Index k = -margin; k < size + margin; ++k) {
    const Index inside = k < 0 ? -1 - k : std::min(k, 2 * size - 1 - k);
    counts[std::clamp<Index>(inside, 0, size - 1)] += std::max(height, 0.0);
    slope += bends[margin + k];
    height += slope;
  }
}

// The integral of one over the standard deviation: a root, an inverse sine or an inverse sinh.
double stabilised(CountFamily family, double counts, double density) {
  const double offset = kAnscombeOffset * density, root = std::sqrt(counts + offset);
  if (family.quadratic == 0) return 2 * root;
  if (family.is_binary()) return 2 * std::asin(std::min(root / std::sqrt(1 + 2 * offset), 1.0));
  const double scale = std::sqrt(family.quadratic);
  return 2 * std::asinh(scale * root) / scale;
}

// Its inverse. The root's bias is a quarter of a count, and fades where there is less than that.
double rate_of(CountFamily family, double value, double density) {
  const double half = std::max(value, 0.0) / 2, offset = kAnscombeOffset * density;
  const auto unbiased = [](double plain, double bias) {
    return plain > 0 ? plain + std::min(bias, 0.7 * plain) : 0;
  };
  if (family.is_binary()) {
    const double plain = square(std::sin(std::min(half, kPi / 2))) * (1 + 2 * offset) - offset;
    const double rarer =
        unbiased(std::min(plain, 1 - plain), density * std::abs(1 - 2 * plain) / 4);
    return plain < 0.5 ? rarer : 1 - rarer;
  }
  const double scale = std::sqrt(family.quadratic);
  const double root = scale > 0 ? std::sinh(std::min(scale * half, 300.0)) / scale : half;
  return unbiased(square(root) - offset, density / 4);
}

}  // namespace

double CountFamily::sd(double mean) const {
  const double counts = std::max(mean / unit, 0.0);
  return unit * std::sqrt(counts) * std::sqrt(std::max(1 + quadratic * counts, 0.0));
}

void CountFamily::save(Archive archive) const {
  if (!is_poisson()) archive.put("family", std::vector{unit, quadratic});
}

CountFamily CountFamily::load(const Archive& archive) {
  if (!archive.has("family")) return {};
  const std::vector<double>& terms = archive.get("family", 2, -1, Archive::kLargestDouble);
  archive.require(
      terms[0] > 1e-300 && terms[1] <= kMostQuadratic && (terms[1] >= 0 || terms[1] == -1),
      "family", "is no family of counts");
  return {terms[0], terms[1]};
}

CountTransform::CountTransform(CountFamily family, Span<double> samples)
    : family_(family), density_(samples.size()) {
  const double largest = family.is_binary() ? 1 : 1e150;
  for (double& count : samples) count = std::clamp(count / family.unit, 0.0, largest);
  mean_ = mean(samples);
  const std::vector<int> halves = half_widths(samples, family);
  Buffer<double> densities(*std::max_element(halves.begin(), halves.end()) + 1);
  for (Index half = 1; half < size_of(densities); ++half)
    densities[half] = 1 / effective_width(half);
  if (size_of(densities) > 2) spread(samples, halves, size_of(densities));
  for (Index k = 0; k < samples.size(); ++k) density_[k] = densities[halves[k]];
  for (Index k = 0; k < samples.size(); ++k)
    samples[k] = stabilised(family, samples[k], density_[k]);
}

// The sum corrects what is left of the bias, as Duan's smearing estimate does after a logarithm.
void CountTransform::restore(Span<double> estimate) const {
  for (Index k = 0; k < estimate.size(); ++k)
    estimate[k] = rate_of(family_, estimate[k], density_[k]);
  const double found = mean(estimate);
  const double largest = family_.is_binary() ? 1 : HUGE_VAL;
  for (double& rate : estimate)
    rate = family_.unit * (found > 0 ? std::min(mean_ / found * rate, largest) : mean_);
}

double CountTransform::gain(Index k, double rate, double variance) const {
  const double counts = rate / family_.unit, doubt = std::max(variance, density_[k] / 4);
  const double upper =
      family_.is_binary() ? std::min(std::min(counts, 1 - counts) + doubt, 0.5) : counts + doubt;
  return family_.sd(family_.unit * upper);
}

}  // namespace cgsws::noise
