// The choice of instruction set, one level of the decimated transform for `dwt`, and the Kalman
// smoother for its tests.
#include "bindings/common.hpp"
#include "kernels/dispatch.hpp"
#include "kernels/kalman.hpp"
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

template <class T>
Array<double> as_doubles(const std::vector<T>& items) {
  const Index width = sizeof(T) / sizeof(PerModel);
  return Array<double>({size_of(items), width, Index{kModels}},
                       reinterpret_cast<const double*>(items.data()));
}

py::tuple kalman(const std::vector<std::array<double, 6>>& rows, double rate, double variance) {
  require(!rows.empty(), "expected nodes");
  std::vector<Node> nodes;
  nodes.reserve(rows.size());
  for (const auto& [value, precision, step, jump, bend, twist] : rows)
    nodes.push_back({value, precision, step, jump, bend, twist, 0});
  const bool has_means = std::any_of(nodes.begin(), nodes.end(), [](Node n) { return n.bend > 0; });
  const PerModel rates = {rate, rate, rate, rate};
  KalmanModels models{nodes.data(), size_of(nodes), has_means, {1, 2, 3, 4}, {1, 1, 1, 1}, {},
                      {},           rates};
  for (int i = 0; i < kStates; ++i)
    std::fill(&models.first_variance[i][i], &models.first_variance[i][kModels], variance);
  std::vector<FilterStep> steps(nodes.size());
  std::vector<FilteredState> filtered(nodes.size());
  std::vector<SmoothedState> smoothed(nodes.size());
  std::vector<StepScore> scores(nodes.size());
  std::vector<CellScore> cells(1);
  const std::vector sums{kalman_kernels().filter(models, steps.data(), filtered.data())};
  kalman_kernels().smooth(models, steps.data(), filtered.data(), smoothed.data());
  kalman_kernels().score(models, steps.data(), scores.data(), cells.data());
  return py::make_tuple(as_doubles(sums), as_doubles(smoothed), as_doubles(cells));
}

}  // namespace

void bind_kernels(py::module_& m) {
  m.def("supported_simd", supported_simd);
  m.def("active_simd", [] { return supported_simd().at(active_simd()); });
  m.def("select_simd", select_simd);
  m.def("analyse", analyse);
  m.def("synthesise", synthesise);
  m.def("kalman", kalman);
  m.def("draw_vectors", [](float b, Index count, std::uint64_t key) {
    Array<float> output({Index{kVariateRows}, count});
    active_kernels().variates(key, b, {output.mutable_data(), 1, kVariateRows, count});
    return output;
  });
}

}  // namespace cgsws
