// The noise's network on its own, so that it can be fitted, and checked against slow, obvious code.
#include "bindings/common.hpp"
#include "noise/network.hpp"

namespace cgsws {
namespace {

py::tuple noise_features(const Array<double>& values, const Array<float>& weights,
                         const Array<double>& times, const std::pair<double, bool>& hints,
                         Index cell) {
  const Index size = values.size(), gaps = Eigen::ArrayXd::Map(values.data(), size).isNaN().count();
  require(size - gaps >= 8 && cell > 1 && (cell & (cell - 1)) == 0, "bad sizes");
  for (const Index other : {weights.size(), times.size()})
    require(other == 0 || other == size, "expected equal lengths");
  const noise::Features found = noise::features_of(
      {{values.data(), size}, {weights.data(), weights.size()}, {times.data(), times.size()}},
      {hints.first, hints.second}, cell);
  return py::make_tuple(
      found.unit, Array<float>({found.of_cells.cols(), noise::kCellInputs}, found.of_cells.data()),
      Array<float>(found.of_series.size(), found.of_series.data()));
}

py::tuple read_noise(const Array<float>& cells, const Array<float>& series) {
  require(cells.ndim() == 2 && cells.shape(1) == noise::kCellInputs && cells.size() > 0 &&
              series.size() == noise::kSeriesInputs,
          "bad shapes");
  const noise::Reading r =
      noise::read_noise(Eigen::ArrayXXf::Map(cells.data(), noise::kCellInputs, cells.shape(0)),
                        Eigen::ArrayXf::Map(series.data(), series.size()));
  return py::make_tuple(Array<float>(r.levels.size(), r.levels.data()),
                        to_array<float>({r.level, r.excess, r.shortfall, r.absent, r.steady,
                                         r.changing, r.tied, r.coloured}));
}

}  // namespace

void bind_noise(py::module_& m) {
  m.def("noise_features", noise_features);
  m.def("read_noise", read_noise);
}

}  // namespace cgsws
