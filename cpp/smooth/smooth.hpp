// The smooth member: a curve, and seasons where there are any.
#pragma once

#include <optional>

#include "smooth/curve.hpp"
#include "smooth/season.hpp"

namespace cgsws::smooth {

class Smooth {
 public:
  struct Found {
    std::optional<Season> season{};
    double left = 0;  // the noise's level beside it
  };

  Smooth(const Series& series, const Search& search);

  // Only the curve is sought, beside these seasons.
  Smooth(const Series& series, Search search, Found found);

  // The same smoothness and periods, for other values and precisions at the same times.
  void refit(const Series& series, Search search);

  // At the samples' times. `seasonal` is the season's part of the mean, or empty.
  [[nodiscard]] const Estimate& fitted() const { return fitted_; }
  [[nodiscard]] const Values& seasonal() const { return of_season_.mean; }

  // The first or second derivative there.
  [[nodiscard]] Estimate derivative(int order) const;

  // The curve or a derivative at any rising times.
  [[nodiscard]] Estimate at(const Values& times, int derivative) const;

  // Its logarithm, for the series that was fitted.
  [[nodiscard]] double evidence(const Series& series) const;
  [[nodiscard]] double freedom() const;

  [[nodiscard]] double sigma() const { return sigma_; }

  // The noise's level beside a season that was found, whatever level was given. Zero without one.
  [[nodiscard]] double left_by_season() const { return left_by_season_; }
  [[nodiscard]] const Curve& curve() const { return curve_; }
  [[nodiscard]] const std::optional<Season>& season() const { return season_; }

 private:
  static Found find_seasons(const Series& series, const Search& search);
  bool add_season(const Series& series, const Search& search, bool is_thrifty);
  Series without_season(const Series& series, Search& search);
  void add_up(const Series& series, const Search& search);
  void add_season_to_trend(const Series& series, double freedom);
  [[nodiscard]] double misfit(const Series& series) const;  // in variances
  [[nodiscard]] Estimate with_season(const Estimate& trend, const Estimate& season) const;

  std::optional<Season> season_;
  Estimate of_season_;
  double season_doubt_ = 1;  // the share of its variance that counts at the samples
  double widest_trend_ = 0, widest_season_ = 0;  // their variances there
  double sigma_ = 0, left_by_season_ = 0;
  Curve curve_;
  Estimate fitted_;
};

}  // namespace cgsws::smooth
