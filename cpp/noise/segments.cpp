#include "noise/segments.hpp"

#include <cmath>

#include "kernels/samples.hpp"
#include "noise/statistics.hpp"

namespace cgsws::noise {
void normalise(Span<const double> values, double centre, double unit, Span<double> result) {
  constexpr double kLargest = 1e100;  // a sample beyond is kept whole anyway
  // A product is quicker, but a subnormal unit has no inverse.
  const double divisor = std::max(unit, 1e-300), factor = 1 / divisor, rest = divisor / unit;
  sample_kernels().normalise(values.data(), values.size(), centre, factor, rest, kLargest,
                             result.data());
}

}  // namespace cgsws::noise
