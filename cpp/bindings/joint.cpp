// The statistics of channels that inform each other.
#include "bindings/common.hpp"
#include "joint/components.hpp"
#include "joint/octaves.hpp"
#include "joint/prediction.hpp"
#include "joint/shared_noise.hpp"

namespace cgsws::joint {
namespace {

void bind_noise(py::module_& m) {
  py::class_<SharedNoise>(m, "SharedNoise")
      .def(py::init([](const RowsView& rows, int threads) {
        require(rows.size() > 0, "expected samples");
        return computed(threads, [&](Job& job) { return SharedNoise::learn(rows, job); });
      }))
      .def_readonly("floor", &SharedNoise::floor)
      .def_readonly("axes", &SharedNoise::axes)
      .def("power", [](const SharedNoise& noise, double exponent, const RowsView& x, int threads) {
        require(x.rows() == noise.axes.cols(), "expected a row for each channel");
        return computed(threads, [&](Job& job) { return noise.power(exponent, x, job); });
      });
  m.def("noise_levels", [](const RowsView& rows) {
    return computed(1, [&](Job& /*job*/) { return noise_levels(rows); });
  });
  m.def("excess_energy", [](const RowsView& rows, int threads) {
    require(rows.cols() > 0, "expected samples");
    return computed(threads, [&](Job& job) { return excess_energy(rows, job); });
  });
}

void bind_algebra(py::module_& m) {
  m.def("product", [](const RowsView& a, const RowsView& b, int threads) {
    require(a.cols() == b.rows(), "the shapes do not agree");
    return computed(threads, [&](Job& job) { return product(a, b, job); });
  });
  m.def("orthonormaliser", [](const RowsView& rows, double least_energy, int threads) {
    require(rows.cols() > 0 && rows.rows() <= kFewChannels, "bad shape");
    return computed(threads, [&](Job& job) { return orthonormaliser(rows, least_energy, job); });
  });
  m.def("find_axes", [](const RowsView& channels, bool complete, bool fast, int threads) {
    require(channels.size() > 0 && (!complete || channels.rows() <= kFewChannels), "bad shape");
    return computed(threads, [&](Job& job) { return find_axes(channels, complete, fast, job); });
  });
  m.def("predict_from_others", [](const RowsView& channels, const Indices& wanted, int threads) {
    for (const Index row : wanted) require(0 <= row && row < channels.rows(), "no such row");
    return computed(threads, [&](Job& job) { return predict_from_others(channels, wanted, job); });
  });
}

}  // namespace
}  // namespace cgsws::joint

void cgsws::bind_joint(py::module_& m) {
  joint::bind_noise(m);
  joint::bind_algebra(m);
  m.attr("FEW_CHANNELS") = joint::kFewChannels;
}
