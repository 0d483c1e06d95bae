// What the bindings share. They check shapes, so that no call can read or write out of bounds, and
// release the GIL. python/cgsws/_core.pyi documents each function.
//
// They are compiled as one unit, because each pays some ten seconds for pybind11's headers.
#pragma once

#include <pybind11/eigen.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>

#include "base/archive.hpp"
#include "base/job.hpp"
#include "base/threads.hpp"
#include "kernels/kernels.hpp"

namespace cgsws {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

void bind_kernels(py::module_& m);
void bind_wavelet(py::module_& m);
void bind_noise(py::module_& m);
void bind_pipeline(py::module_& m);
void bind_joint(py::module_& m);

// Runs `work` without the GIL, and hears Ctrl-C. `report` is None, or takes the fraction done.
void compute(int threads, const py::object& report, const std::function<void(Job&)>& work);

// The same for work that gives a result, and needs no report.
template <class Work>
auto computed(int threads, const Work& work) {
  std::optional<decltype(work(std::declval<Job&>()))> result;
  compute(threads, py::none(), [&](Job& job) { result = work(job); });
  return std::move(*result);  // NOLINT(bugprone-unchecked-optional-access)
}

inline void require(bool condition, const char* message) {
  if (!condition) throw py::value_error(message);
}

template <class T>
Planes<const T> planes(const Array<T>& array) {
  require(array.ndim() == 3, "expected an array of shape (parts, rows, count)");
  return {array.data(), array.shape(0), array.shape(1), array.shape(2)};
}

template <class T>
Array<T> to_array(const std::vector<T>& values) {
  return Array<T>(size_of(values), values.data());
}

inline py::dict to_dict(const Archive::Arrays& arrays) {
  py::dict dict;
  for (const auto& [name, values] : arrays) dict[name.c_str()] = to_array(values);
  return dict;
}

inline Archive to_archive(const py::dict& dict) {
  Archive archive;
  for (const auto& [name, item] : dict) {
    const auto values = item.cast<Array<double>>();
    archive.put(name.cast<std::string>(), Span<const double>(values.data(), values.size()));
  }
  return archive;
}

}  // namespace cgsws
