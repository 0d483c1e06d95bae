#include "pipeline/decimation.hpp"

#include <Eigen/Core>

#include "base/tuning.hpp"
#include "noise/model.hpp"

namespace cgsws {
namespace {

constexpr Index kCell = Index{1} << tuning::kDecimationOctaves;
constexpr double kWidth = kCell;

// A tent damps the frequency f, in cycles per cell, by (pi f)^2 / 3. So does linear interpolation.
template <class T>
T sharpened(Span<const T> cells, Index k) {
  const auto at = [&](Index i) { return cells[std::clamp<Index>(i, 0, cells.size() - 1)]; };
  return at(k) + ((at(k) - at(k - 1)) + (at(k) - at(k + 1))) / 12;
}

// Cell k stands in the middle of the samples from k kCell on.
template <class Value>
void add_lines(const Value& value, Range window, Span<float> sums) {
  using Line = Eigen::Array<float, kCell, 1>;
  const Line ramp = Line::LinSpaced(0.5F / kCell, 1 - 0.5F / kCell);
  Index k = (window.begin - kCell / 2) >> tuning::kDecimationOctaves;
  float right = value(k);
  for (Index first = k * kCell + kCell / 2 - window.begin; first < sums.size(); first += kCell) {
    const float left = std::exchange(right, value(++k));
    const auto line = left + (right - left) * ramp;
    const Range part = Range{0, kCell}.within({-first, sums.size() - first});
    if (part.size() == kCell) {
      Line::Map(&sums[first]) += line;
    } else {
      for (Index i = part.begin; i < part.end; ++i) sums[first + i] += line(i);
    }
  }
}

}  // namespace

std::vector<double> decimate(Span<const double> samples, Range window, Range block) {
  using Tent = Eigen::Array<double, 2 * kCell, 1>;
  const Tent tent =
      (1 - Tent::LinSpaced(0.5 - kWidth, kWidth - 0.5).abs() / kWidth) / std::sqrt(kWidth);
  std::vector<double> cells;
  for (Index k = block.begin / kCell; k <= divide_up(block.end, kCell); ++k) {
    const Index first = k * kCell - kCell / 2 - window.begin, last = samples.size() - 1;
    if (first >= 0 && first + 2 * kCell <= samples.size()) {
      cells.push_back((tent * Tent::Map(&samples[first])).sum());
      continue;
    }
    double sum = 0;  // of the reflected signal
    for (Index i = first; i < first + 2 * kCell; ++i) {
      sum += tent[i - first] * samples[i < 0 ? -1 - i : std::min(i, 2 * last + 1 - i)];
    }
    cells.push_back(sum);
  }
  return cells;
}

double append_cells(std::vector<double>& cells, const std::vector<double>& block) {
  const double offset = cells.empty() ? 0 : cells.back() - block.at(0);
  if (!cells.empty()) cells.pop_back();
  for (const double cell : block) cells.push_back(cell + offset);
  return offset / std::sqrt(kWidth);
}

void finish_cells(std::vector<double>& cells) {
  const std::vector<double> damped(cells.begin(), cells.end() - 1);
  cells.pop_back();
  for (Index k = 0; k < size_of(cells); ++k) cells[k] = sharpened<double>(damped, k);
}

void add_residual(Span<const float> cells, Range window, Span<float> residual) {
  const auto scale = static_cast<float>(1 / std::sqrt(kWidth));
  add_lines([&](Index k) { return scale * sharpened(cells, k); }, window, residual);
}

void add_variance(Span<const float> cells, Range window, Span<float> variance) {
  const auto at = [&](Index k) { return cells[std::clamp<Index>(k, 0, cells.size() - 1)] / kCell; };
  add_lines(at, window, variance);
}

double freedom_in(Span<const float> variances, Range window) {
  const Range cells = Range{window.begin / kCell, window.end / kCell}.within({0, variances.size()});
  return Eigen::ArrayXf::Map(variances.data() + cells.begin, cells.size()).sum();
}

std::vector<float> course_knots(Span<const float> course, Range window, Range block) {
  std::vector<float> knots;
  const Range own = block.shifted(-window.begin);
  for (Index k = own.begin; k < own.end && !course.empty(); k += kCourseStep)
    knots.push_back((course[std::max<Index>(k - 1, 0)] + course[k]) / 2);
  return knots;
}

std::optional<Buffer<float>> course_in(Span<const float> knots, Range window) {
  using Line = Eigen::Array<float, kCourseStep, 1>;
  const Range own =
      Range{window.begin / kCourseStep, divide_up(window.end, kCourseStep) + 1}.within(
          {0, knots.size()});
  const auto levels = Eigen::ArrayXf::Map(knots.data() + own.begin, own.size());
  if ((levels == 1).all()) return Buffer<float>();
  if ((levels == 0).any()) return {};
  const Line ramp = (Line::LinSpaced(1, kCourseStep) - 0.5F) / kCourseStep;
  Buffer<float> course(own.size() * kCourseStep);
  for (Index k = 0; k < own.size(); ++k)
    Line::Map(&course[k * kCourseStep]) =
        levels[k] + (levels[std::min(k + 1, own.size() - 1)] - levels[k]) * ramp;
  course.resize(window.size());
  return course;
}

}  // namespace cgsws
