#include "base/triangle.hpp"

namespace cgsws {
namespace {

// Replaces each value by the sum of `width` that start there. Each sum joins the tail of one
// group of `width` values to the head of the next.
void sum_runs(Buffer<double>& values, Index width) {
  const Index count = size_of(values) - width + 1;
  values.resize(round_up(count, width) + width, 0.0);
  for (Index first = 0; first < count; first += width) {
    double* group = values.data() + first;
    for (Index k = width - 2; k >= 0; --k) group[k] += group[k + 1];
    double head = 0;
    for (Index k = 1; k < width; ++k) {
      head += group[width + k - 1];
      group[k] += head;
    }
  }
  values.resize(count);
}

}  // namespace

Buffer<double> triangle_average(Span<const double> values, Index half) {
  const Index size = values.size(), margin = half - 1;
  if (size == 0) return {};
  const auto mirrored = [&](Index k) {
    const Index turn = ((k % (2 * size)) + 2 * size) % (2 * size);
    return values[turn < size ? turn : 2 * size - 1 - turn];
  };
  Buffer<double> sums;
  sums.reserve(size + 4 * half);
  for (Index k = -margin; k < 0; ++k) sums.push_back(mirrored(k));
  sums.insert(sums.end(), values.begin(), values.end());
  for (Index k = 0; k < margin; ++k) sums.push_back(mirrored(size + k));
  sum_runs(sums, half);
  sum_runs(sums, half);
  const double weight = 1 / static_cast<double>(half * half);
  for (double& sum : sums) sum *= weight;
  return sums;
}

}  // namespace cgsws
