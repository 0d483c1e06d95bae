// A smooth curve with a few jumps, at the samples' own times and precisions. It is the average, by
// their evidence, of smoothing splines of four orders, whose stiffness may differ from place to
// place.
#pragma once

#include "smooth/clock.hpp"
#include "smooth/prior.hpp"

namespace cgsws::smooth {

class Smooth;

// How the curve is sought.
struct Search {
  Index fewest_nodes = 256, most_nodes = 4096;  // a longer series is taken as means of neighbours
  Index least_stride = 1;                       // samples in a node
  bool is_quick = false;                        // fewer steps
  bool adapts = true;  // whether jumps, and a stiffness that differs, are tried
  int lowest_order = 1;
  double bandwidth = 0;  // if given, the curve is the one spline of that and of the lowest order
  bool has_jumps = true;
  std::vector<double> periods{};         // of seasons that are known to be there, shortest first
  std::vector<double> likely_periods{};  // that the calendar suggests
  bool seeks_season = false;
  const Smooth* earlier = nullptr;  // which has sought them already, under a lower level
  double sigma = 0;                 // of a sample of precision one; zero if it is to be learnt
  bool scatters =
      true;  // whether the values do so by that level, as stand-ins for rounded ones do not
  double squares = 0;  // the prior's share in the misfit of whatever was taken from the values
};

class Curve {
 public:
  Curve(const Series& series, const Search& search);

  // The same priors, for other values and precisions at the same times.
  void refit(const Series& series, const Search& search);

  // The curve, or its first or second derivative, at any rising times or at the samples'.
  [[nodiscard]] Estimate at(const Values& times, int derivative = 0) const {
    return ranks_ ? ranks_->follow(path_, times, derivative) : path_.at(times, derivative);
  }
  [[nodiscard]] Estimate at_samples(int derivative = 0) const { return at(times_, derivative); }

  // A draw of its error at the samples, over that error's standard deviation.
  [[nodiscard]] Values draw(int derivative, const Random& random) const;

  // Each node's error of prediction from the earlier ones, for noise of the level `sigma`.
  [[nodiscard]] const Values& innovations() const { return innovations_; }

  // By how much the log likelihood of the fitted curve exceeds the evidence.
  [[nodiscard]] double complexity() const { return complexity_; }
  // The prior's share in the squares, in variances.
  [[nodiscard]] double energy() const { return energy_; }

  [[nodiscard]] double sigma() const { return sigma_; }
  [[nodiscard]] const Nodes& nodes() const { return nodes_; }
  [[nodiscard]] bool is_by_rank() const { return ranks_.has_value(); }
  [[nodiscard]] const Path& path() const { return path_; }
  [[nodiscard]] const Values& times() const { return times_; }

  // Of the best spline with one stiffness throughout. The bandwidth is a time.
  [[nodiscard]] int order() const { return order_; }
  [[nodiscard]] double bandwidth() const { return bandwidth_; }

  // Whether jumps, and a stiffness that differs from place to place, have gained little.
  [[nodiscard]] bool is_even() const {
    constexpr double kClearGain = 5;
    return priors_[0].merit < even_merit_ + kClearGain;
  }

  // The curve's degrees of freedom.
  [[nodiscard]] double freedom() const { return freedom_; }

 private:
  void learn(const Search& search);
  void keep_best(Priors more);  // of these and its own
  void update(const Search& search);
  [[nodiscard]] Knot average(const SmoothedState& state, Index node, double rate) const;
  [[nodiscard]] Values clock() const { return ranks_ ? ranks_->read(times_) : times_; }

  Values times_;
  std::optional<RankClock> ranks_;  // where the nodes are on that clock
  Nodes nodes_;
  Priors priors_;  // the likeliest first
  Lanes weights_;
  Path path_;
  Values innovations_;
  double sigma_ = 0, complexity_ = 0, energy_ = 0, freedom_ = 0, bandwidth_ = 0;
  double even_merit_ = -HUGE_VAL;
  int order_ = 0;
};

}  // namespace cgsws::smooth
