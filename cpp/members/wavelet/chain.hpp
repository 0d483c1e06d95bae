// The Gibbs sampler of Reményi and Vidakovic, on coefficients whitened by their level's Σ.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "base/span.hpp"
#include "base/variates.hpp"
#include "members/wavelet/points.hpp"

namespace cgsws {

struct ChainPrior {
  double noise_shape;  // a
  double noise_rate;   // 1 / b
  bool noise_fixed;
  double slab_freedom;              // w
  std::vector<Matrix> slab_scales;  // A, one per level
};

struct ChainState {
  double noise_variance;
  std::vector<Slab> slabs;
};

struct Schedule {
  Index sweeps, burn_in;
  int threads;
  Record record;
};

class Chain {
 public:
  Chain(const std::vector<Points>& levels, ChainPrior prior, ChainState start, std::uint64_t key);

  // Replaces the coefficients by as many others, and keeps the state.
  void set_data(const std::vector<Points>& levels);

  // After the burn-in, passes each state to `keep`. Between sweeps, about every 50 ms, passes the
  // number done to `poll`, which may throw to stop the run.
  void run(const Schedule& schedule, const std::function<void(const ChainState&)>& keep,
           const std::function<void(Index)>& poll);

  // Writes level j's recorded d - theta, averaged over the last run, with shape (dims, count).
  void mean_residual(std::size_t j, float* output) const;

  [[nodiscard]] int dims() const { return dims_; }
  [[nodiscard]] std::size_t levels() const { return levels_.size(); }
  [[nodiscard]] Index count(std::size_t level) const { return levels_[level].count; }

 private:
  struct Level {
    Index begin, count;  // in the arrays below, where it is padded to whole vectors
    double weight;
    bool pooled;
    Eigensystem eigen;
    SweepParameters parameters;
    SweepSums sums;
  };

  // A fixed slice of a level, with its own streams, so that threads cannot change the result.
  struct alignas(64) Task {
    std::size_t level;
    Index begin, count;
    Random random;
    SweepSums sums;
  };

  void prepare_levels();
  void update_coefficients(int threads, Record record);
  void run_task(Task& task, Record record);
  void update_slab(std::size_t j, Random random);
  void update_noise(Random random);
  void bank_residuals();

  const Kernels& kernels_;
  int dims_;
  ChainPrior prior_;
  ChainState state_;
  Random random_;
  std::uint64_t sweeps_done_ = 0;
  Index recorded_ = 0, size_ = 0;
  std::vector<Level> levels_;
  std::vector<Task> tasks_;
  Buffer<float> data_, weight_, v_;
  Buffer<float> recent_residual_;  // summed in single precision for a few sweeps,
  Buffer<double> residual_;        // then moved here
};

}  // namespace cgsws
