#include "noise/tracker.hpp"

#include <Eigen/Core>
#include <cmath>

#include "base/tuning.hpp"

namespace cgsws::noise {
namespace {

using Row = Eigen::Map<Eigen::ArrayXf>;
using ConstRow = Eigen::Map<const Eigen::ArrayXf>;

constexpr double kStep = tuning::kCourseGrid;
constexpr Index kMostStates = 96;
constexpr Index kBeyond = 24;  // steps by which an observation may lie outside the grid

// The density of a block's log power, `excess` above that of the variance.
double likelihood(double excess, Content content) {
  const auto of_noise = [](double x) { return std::exp(kBlockShape * (x + 1 - std::exp(x))); };
  if (content == kFlat) return 1;
  if (content == kSignal) return of_noise(std::min(excess + 1.5, 0.0)) + 1e-4;
  return of_noise(excess) + (excess > 0 ? tuning::kStrayBlock : 1e-4);
}

}  // namespace

Tracker::Tracker(const Texture& texture) : texture_(texture), observed_(texture.size()) {
  Buffer<double> logs(texture.size()), live;
  for (Index k = 0; k < texture.size(); ++k) {
    logs[k] = quick_log(texture.power[k]);
    if (texture.content[k] != kFlat) live.push_back(logs[k]);
  }
  if (live.empty()) live.push_back(0);
  const Buffer<double> smooth = triangle_average(live, 6);
  const auto [least, most] = std::minmax_element(smooth.begin(), smooth.end());
  const double centre = rough_median(smooth), half = kStep * kMostStates / 2;
  lowest_ = std::max(*least + 0.3, centre - half);
  const double span = std::clamp(*most + 0.5 - lowest_, 1.0, 2 * half);
  states_ = std::min(round_up(static_cast<Index>(span / kStep) + 1, 4), kMostStates);
  const auto top = static_cast<double>(states_ + kBeyond);
  for (Index k = 0; k < texture.size(); ++k)
    observed_[k] = static_cast<Index>(
        std::clamp((logs[k] - lowest_) / kStep + kBeyond + 0.5, 0.0, top + kBeyond));
  for (const Content content : {kNoise, kSignal, kFlat})
    for (Index k = -states_ - kBeyond; k < states_ + kBeyond; ++k)
      tables_[content].push_back(
          static_cast<float>(likelihood(-kStep * static_cast<double>(k), content)));
}

const float* Tracker::likelihoods(Index block) const {
  return tables_[texture_.content[block]].data() + states_ + 2 * kBeyond - observed_[block];
}

void Tracker::predict(const float* before, float drift, float* after) const {
  const Index last = states_ - 1;
  const auto jump = static_cast<float>(tuning::kJumpChance / static_cast<double>(states_));
  const float stay = 1 - 2 * drift;
  for (Index k = 1; k < last; ++k)
    after[k] = stay * before[k] + drift * (before[k - 1] + before[k + 1]) + jump;
  after[0] = (1 - drift) * before[0] + drift * before[1] + jump;
  after[last] = (1 - drift) * before[last] + drift * before[last - 1] + jump;
}

// Weighs the chances by a block's likelihoods, and returns the sum that it then divides out.
float Tracker::update(Index block, float* chances) const {
  Row row(chances, states_);
  row *= ConstRow(likelihoods(block), states_);
  const float sum = row.sum();
  row *= 1 / sum;
  return sum;
}

double Tracker::log_likelihood(double drift) {
  forward_.resize(texture_.size() * states_);
  std::fill_n(forward_.begin(), states_, 1 / static_cast<float>(states_));
  double total = 0;
  for (Index block = 0; block < texture_.size(); ++block) {
    float* chances = forward_.data() + block * states_;
    if (block > 0) predict(chances - states_, static_cast<float>(drift), chances);
    total += quick_log(update(block, chances));
  }
  return total;
}

Buffer<double> Tracker::log_variance(double drift) {
  log_likelihood(drift);
  Buffer<double> means(texture_.size());
  Eigen::ArrayXf later = Eigen::ArrayXf::Ones(states_), earlier(states_), grid(states_);
  for (Index k = 0; k < states_; ++k) grid[k] = static_cast<float>(k);
  for (Index block = texture_.size() - 1; block >= 0; --block) {
    const ConstRow forward(forward_.data() + block * states_, states_);
    means[block] = lowest_ + kStep * (forward * later * grid).sum() / (forward * later).sum();
    update(block, later.data());
    predict(later.data(), static_cast<float>(drift), earlier.data());
    later.swap(earlier);
  }
  return means;
}

}  // namespace cgsws::noise
