#include "smooth/triage.hpp"

#include "smooth/period.hpp"

namespace cgsws::smooth {
namespace {

constexpr Index kPlaces = 96;  // at which the series is looked at

// The square of the third difference of four sums of `width` samples, for each sample in a sum.
double roughness(const double* first, Index width) {
  const auto sum = [&](Index part) { return Values::Map(first + part * width, width).sum(); };
  const double difference = sum(0) - 3 * (sum(1) - sum(2)) - sum(3);
  return difference * difference / static_cast<double>(width);
}

// The share of places at which sums of `width` samples are far rougher than single ones.
double share_of_detail(Span<const double> values, Index width) {
  constexpr Index kSingles = 6;
  constexpr double kFarRougher = 10;  // white noise is so at one place in fifty
  const Index reach = std::max(4 * width, 2 * kSingles + 2);
  double found = 0, seen = 0;
  for (Index place = 0; place < kPlaces; ++place) {
    const double* first = &values[place * (values.size() - reach) / (kPlaces - 1)];
    double fine = 0;
    for (Index k = 0; k < kSingles; ++k)
      fine += roughness(first + k * (reach - 4) / (kSingles - 1), 1);
    const double excess = roughness(first, width) - kFarRougher * fine / kSingles;
    found += excess > 0 ? 1 : 0, seen += std::isnan(excess) ? 0 : 1;
  }
  return found / std::max(seen, kPlaces / 4.0);
}

}  // namespace

bool is_busy(Span<const double> values, Index widest) {
  constexpr double kBusyShare = 0.15;  // of the places
  for (Index width = std::min(widest, values.size() / 16); width >= 2; width /= 2)
    if (share_of_detail(values, width) > kBusyShare) return true;
  return false;
}

Glimpse glimpse_season(Span<const double> values, double sigma, Index fewest) {
  constexpr double kOfNoise = 2.2;  // its variances in a change, at most
  constexpr Index kEnough = 4096;   // means
  for (Index width = 1;; width *= 2) {
    const Index count = std::min(values.size() / width, kEnough) - 1;
    const double* middle = &values[(values.size() - (count + 1) * width) / 2];
    const Values sums = Eigen::ArrayXXd::Map(middle, width, count + 1).colwise().sum();
    Values changes = (sums.tail(count) - sums.head(count)) / (sigma * std::sqrt(width));
    changes = changes.isNaN().select(0, changes);
    const double of_signal = 1 - kOfNoise / changes.square().mean();
    const bool is_noisy = of_signal < 0.5;  // so the changes' floor rises, as if to a line
    if (is_noisy && count > fewest) continue;
    const Proposal proposal = propose_period(
        Values::LinSpaced(count, 0, static_cast<double>(count - 1)), changes, {}, {}, is_noisy);
    return {proposal.period * static_cast<double>(width),
            proposal.share / std::max(of_signal, 0.1)};
  }
}

Glimpse glimpse_quick_season(Span<const double> values, double sigma) {
  constexpr double kLongestPeriod = 32;  // under a longer one, wavelets remove much of the noise
  const Index size = std::min<Index>(values.size(), 256);
  Glimpse least{0, HUGE_VAL};
  for (const Index first : {Index{0}, values.size() - size}) {
    const Glimpse own = glimpse_season(values.slice({first, first + size}), sigma, size);
    if (own.period == 0 || own.period > kLongestPeriod) return {};
    if (own.share < least.share) least = own;
  }
  return least;
}

}  // namespace cgsws::smooth
