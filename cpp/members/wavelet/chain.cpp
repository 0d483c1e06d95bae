#include "members/wavelet/chain.hpp"

#include <algorithm>
#include <chrono>
#include <stdexcept>
#include <utility>

#include "base/span.hpp"
#include "base/threads.hpp"
#include "kernels/dispatch.hpp"

namespace cgsws {
namespace {

// A thread needs this many coefficients, some 20 microseconds of work, to repay waking it.
constexpr Index kCoefficientsPerThread = 4096;

constexpr Index kSweepsPerBank = 64;
constexpr auto kPollInterval = std::chrono::milliseconds(50);

void add(SweepSums& sums, const SweepSums& more) {
  sums.slab += more.slab;
  sums.squares += more.squares;
  for (int e = 0; e < 3; ++e) sums.scatter[e] += more.scatter[e];
}

// In pieces, since the first touch of so much memory can take longer than Ctrl-C may wait.
template <class T, class Value>
void fill(Buffer<T>& buffer, Index size, Value value) {
  constexpr Index kPiece = 1 << 20;
  buffer.resize(size);
  for (Index first = 0; first < size; first += kPiece) {
    if (first > 0) heed_stop();
    std::fill_n(&buffer[first], std::min(kPiece, size - first), static_cast<T>(value));
  }
}

}  // namespace

Chain::Chain(const std::vector<Points>& levels, ChainPrior prior, ChainState start,
             std::uint64_t key)
    : kernels_(active_kernels()),
      dims_(levels.at(0).dims),
      prior_(std::move(prior)),
      state_(std::move(start)),
      random_(Random(key).child(0)) {
  if (prior_.slab_scales.size() != levels.size() || state_.slabs.size() != levels.size()) {
    throw std::invalid_argument("each level needs one prior and one starting value");
  }
  Random seeds = Random(key).child(1);
  for (const Points& points : levels) {
    const Index padded = round_up(points.count, kernels_.lanes);
    for (Index done = 0; done < padded; done += kMaxBatch) {
      tasks_.push_back({levels_.size(), size_ + done, std::min(kMaxBatch, padded - done),
                        Random(seeds.bits()), SweepSums{}});
    }
    levels_.push_back({size_, points.count, 0, false, {Vector::Zero(), Matrix::Zero()}, {}, {}});
    size_ += padded;
  }
  fill(data_, dims_ * size_, 0);
  fill(weight_, size_, 0);
  fill(v_, size_, 4 * (dims_ + 1));  // its prior mean
  set_data(levels);
}

void Chain::set_data(const std::vector<Points>& levels) {
  if (levels.size() != levels_.size()) throw std::invalid_argument("the levels must not change");
  for (std::size_t j = 0; j < levels.size(); ++j) {
    const Points& points = levels[j];
    Level& level = levels_[j];
    if (points.dims != dims_ || points.count != level.count) {
      throw std::invalid_argument("the levels must keep their shapes");
    }
    for (int i = 0; i < dims_; ++i) {
      std::copy_n(points.parts[i], points.count, data_.data() + i * size_ + level.begin);
    }
    std::copy_n(points.weight, points.count, weight_.data() + level.begin);
    const Eigen::Map<const Eigen::ArrayXf> weight(points.weight, points.count);
    level.weight = weight.cast<double>().sum();
    level.pooled = (weight > 1).any();
    heed_stop();
  }
}

void Chain::run(const Schedule& schedule, const std::function<void(const ChainState&)>& keep,
                const std::function<void(Index)>& poll) {
  const Index recorded_size = schedule.record == Record::kNothing ? 0 : dims_ * size_;
  fill(recent_residual_, recorded_size, 0);
  fill(residual_, recorded_size, 0);
  recorded_ = 0;
  const Index useful = std::min<Index>(schedule.threads, size_ / kCoefficientsPerThread);
  const int threads = useful > 1 ? affordable_threads(static_cast<int>(useful)) : 1;

  auto polled = std::chrono::steady_clock::now();
  for (Index sweep = 0; sweep < schedule.sweeps; ++sweep) {
    const bool kept = sweep >= schedule.burn_in;
    prepare_levels();
    update_coefficients(threads, kept ? schedule.record : Record::kNothing);
    // A stream per draw: a rejection in one cannot shift the others.
    const Random random = random_.child(sweeps_done_++);
    for (std::size_t j = 0; j < levels_.size(); ++j) update_slab(j, random.child(j + 1));
    if (!prior_.noise_fixed) update_noise(random.child(0));
    if (kept) keep(state_);
    if (kept && ++recorded_ % kSweepsPerBank == 0) bank_residuals();
    if (std::chrono::steady_clock::now() - polled > kPollInterval) {
      poll(sweep + 1);
      polled = std::chrono::steady_clock::now();
    }
  }
  heed_stop();
  bank_residuals();
}

void Chain::prepare_levels() {
  for (std::size_t j = 0; j < levels_.size(); ++j) {
    Level& level = levels_[j];
    const Slab& slab = state_.slabs[j];
    level.eigen = eigensystem(slab.scale, dims_);
    const Vector lambda = relative_scales(level.eigen, state_.noise_variance);
    level.eigen.values = lambda * state_.noise_variance;
    const double log2_odds = std::log2(slab.epsilon / (1 - slab.epsilon));
    level.parameters = {
        static_cast<float>(level.eigen.vectors(0, 0)),
        static_cast<float>(level.eigen.vectors(1, 0)),
        static_cast<float>(std::sqrt(state_.noise_variance)),
        {static_cast<float>(lambda[0]), static_cast<float>(lambda[1])},
        {static_cast<float>(std::sqrt(lambda[0])), static_cast<float>(std::sqrt(lambda[1]))},
        static_cast<float>(std::clamp(log2_odds, -100.0, 100.0))};
    level.sums = {};
  }
}

void Chain::update_coefficients([[maybe_unused]] int threads, Record record) {
  if (threads > 1) {
    // Tasks span all levels, so the finest is shared out too. Nothing here allocates or throws.
    const auto count = static_cast<Index>(tasks_.size());
#ifdef _OPENMP
#pragma omp parallel num_threads(threads)
#endif
    {
      const DefaultFloatingPoint environment;  // another library may have started the pool
#ifdef _OPENMP
#pragma omp for schedule(guided) nowait
#endif
      for (Index i = 0; i < count; ++i) run_task(tasks_[i], record);
    }
  } else {
    for (Task& task : tasks_) run_task(task, record);
  }
  for (const Task& task : tasks_) add(levels_[task.level].sums, task.sums);
}

void Chain::run_task(Task& task, Record record) {
  const Level& level = levels_[task.level];
  SweepBatch batch{dims_,           level.pooled, task.count,        {}, &weight_[task.begin],
                   &v_[task.begin], {},           task.random.bits()};
  for (int i = 0; i < dims_; ++i) {
    batch.data[i] = &data_[i * size_ + task.begin];
    if (record != Record::kNothing) batch.residual[i] = &recent_residual_[i * size_ + task.begin];
  }
  task.sums = kernels_.sweep(level.parameters, batch, record);
}

void Chain::update_slab(std::size_t j, Random random) {
  const Level& level = levels_[j];
  const double members = level.sums.slab, others = std::max(level.weight - members, 0.0);
  const auto& s = level.sums.scatter;
  const Matrix root = level.eigen.vectors * level.eigen.values.cwiseSqrt().asDiagonal();
  const Matrix scatter = root * (Matrix() << s[0], s[1], s[1], s[2]).finished() * root.transpose();
  Slab& slab = state_.slabs[j];
  slab.epsilon = random.child(0).beta(1 + members, 1 + others);
  slab.scale = random.child(1).inverse_wishart(prior_.slab_scales[j] + scatter,
                                               prior_.slab_freedom + members, dims_);
}

void Chain::update_noise(Random random) {
  double squares = 0, components = 0;
  for (const Level& level : levels_) {
    squares += level.sums.squares * state_.noise_variance;
    components += level.weight * dims_;
  }
  state_.noise_variance =
      (prior_.noise_rate + squares / 2) / random.gamma(prior_.noise_shape + components / 2);
}

void Chain::bank_residuals() {
  for (std::size_t i = 0; i < residual_.size(); ++i) {
    residual_[i] += std::exchange(recent_residual_[i], 0.0F);
  }
}

void Chain::mean_residual(std::size_t j, float* output) const {
  if (residual_.empty() || recorded_ == 0) throw std::logic_error("no residuals were recorded");
  const Level& level = levels_.at(j);
  for (int i = 0; i < dims_; ++i) {
    for (Index k = 0; k < level.count; ++k) {
      const double sum = residual_[i * size_ + level.begin + k];
      output[i * level.count + k] = static_cast<float>(sum / static_cast<double>(recorded_));
    }
  }
}

}  // namespace cgsws
