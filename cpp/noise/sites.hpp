// Any noise, as the smooth member takes it: normal errors that would draw a curve as the samples
// do.
#pragma once

#include "noise/model.hpp"
#include "noise/rounding.hpp"
#include "smooth/series.hpp"

namespace cgsws::noise {

// Precisions are over that of the model's slow_sigma. It refers to its arguments.
class Sites {
 public:
  Sites(const NoiseModel& model, const smooth::Series& data, bool has_outliers);

  // Whether the data are their own sites, whatever the curve.
  [[nodiscard]] bool are_data() const {
    return !model_.follows_signal() && !rounding_ && !has_outliers_;
  }

  // Round each sample as the others predict it.
  smooth::Series linearise(const smooth::Estimate& held_out);

  // Whether the errors are nearly normal and independent, as far as is known yet.
  [[nodiscard]] bool are_normal() const { return are_normal_; }

  // The level of white noise that would keep a first curve from following a staircase. Otherwise
  // zero.
  [[nodiscard]] double first_sigma() const { return rounding_ ? rounding_->slow_sigma() : 0; }

 private:
  [[nodiscard]] smooth::Values inside_limits(const smooth::Estimate& held_out) const;
  [[nodiscard]] smooth::Values deviations(const smooth::Estimate& held_out) const;

  const NoiseModel& model_;
  const smooth::Series& data_;
  std::optional<Rounding> rounding_;
  bool has_outliers_, are_normal_;
};

}  // namespace cgsws::noise
