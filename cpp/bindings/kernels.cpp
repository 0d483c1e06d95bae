// The choice of instruction set, and one level of the decimated transform for `dwt`.
#include "base/variates.hpp"
#include "bindings/common.hpp"
#include "kernels/dispatch.hpp"
#include "members/wavelet/wavelet.hpp"

namespace cgsws {
namespace {

Planes<double> writable(Array<double>& array) {
  return {array.mutable_data(), array.shape(0), array.shape(1), array.shape(2)};
}

py::tuple analyse(const Array<double>& taps, const Array<double>& input) {
  const Filter filter = make_filter({taps.data(), taps.size()});
  const Planes<const double> in = planes(input);
  const Index parts = filter.complex ? 2 : 1, count = (in.count - filter.length) / 2 + 1;
  require(in.parts >= 1 && in.parts <= parts && in.count >= filter.length, "bad input shape");
  Array<double> smooth({parts, in.rows, count}), detail({parts, in.rows, count});
  const std::vector<std::int64_t> offsets(in.rows);
  const Analysis<double> analysis{in, offsets.data(), writable(smooth), writable(detail)};
  compute(1, py::none(), [&](Job& /*job*/) { active_kernels().analyse_double(filter, analysis); });
  return py::make_tuple(smooth, detail);
}

Array<double> synthesise(const Array<double>& taps, const Array<double>& smooth,
                         const Array<double>& detail, Index count) {
  const Filter filter = make_filter({taps.data(), taps.size()});
  const Planes<const double> a = planes(smooth), d = planes(detail);
  const Index offset = -3 * (Index{filter.length} / 2 - 1);
  require(a.parts == (filter.complex ? 2 : 1) && a.parts == d.parts && a.rows == d.rows &&
              a.count == d.count && a.rows > 0 && count > 0 && count - 2 * a.count <= offset,
          "the coefficients do not suit the filter or each other");
  Array<double> output({a.parts, a.rows, count});
  const std::vector<std::int64_t> offsets(a.rows, offset);
  const Synthesis<double> synthesis{a, d, offsets.data(), writable(output)};
  compute(1, py::none(),
          [&](Job& /*job*/) { active_kernels().synthesise_double(filter, synthesis); });
  return output;
}

}  // namespace

void bind_kernels(py::module_& m) {
  m.def("supported_simd", supported_simd);
  m.def("active_simd", [] { return supported_simd().at(active_simd()); });
  m.def("select_simd", select_simd);
  m.def("analyse", analyse);
  m.def("synthesise", synthesise);
  m.def("draw_vectors", [](float b, Index count, std::uint64_t key) {
    LaneStreams streams = Random(key).lane_streams();
    Array<float> output({Index{kVariateRows}, count});
    active_kernels().variates(&streams, b, {output.mutable_data(), 1, kVariateRows, count});
    return output;
  });
}

}  // namespace cgsws
