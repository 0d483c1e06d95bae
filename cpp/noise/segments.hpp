// The samples from which the noise is learnt.
#pragma once

#include <vector>

#include "base/span.hpp"

namespace cgsws::noise {

// Stretches of samples that carry noise, one after another. No filter may span two of them.
struct Segments {
  Buffer<double> values;
  std::vector<Range> stretches;

  Segments() = default;
  explicit Segments(Span<const double> stretch) { append(stretch); }

  void append(Span<const double> stretch) {
    stretches.push_back({size(), size() + stretch.size()});
    values.insert(values.end(), stretch.begin(), stretch.end());
  }
  [[nodiscard]] Index size() const { return size_of(values); }
  [[nodiscard]] Index longest() const {
    Index most = 0;
    for (const Range stretch : stretches) most = std::max(most, stretch.size());
    return most;
  }
  [[nodiscard]] Span<const double> slice(Range range) const {
    return Span<const double>(values).slice(range);
  }
  Span<double> slice(Range range) { return Span<double>(values).slice(range); }
};

// (values − centre) / unit, kept so far within range that squares can be summed.
void normalise(Span<const double> values, double centre, double unit, Span<double> result);

}  // namespace cgsws::noise
