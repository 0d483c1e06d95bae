// Judges the members by the coupled bootstrap (Oliveira, Lei and Tibshirani, 2021). With fresh
// noise b, the noises of y + a b and y - b / a are independent. So the members learn from the first
// and estimate it, and the second tells which came nearest, however much they fitted their noise.
#pragma once

#include "members/blend/blend.hpp"
#include "members/blend/comparison.hpp"

namespace cgsws {

// About how many values the wavelets keep in each band. Their error is about as large.
using Activity = Eigen::Array<double, kBands, 1>;

struct Ensemble {
  std::vector<Component> components;  // those that earned weight
  Activity activity = Activity::Zero();
};

Ensemble learn_components(const Excerpts& excerpts, bool are_cut, const Residual& wavelets,
                          std::uint64_t key, Job& job);

}  // namespace cgsws
