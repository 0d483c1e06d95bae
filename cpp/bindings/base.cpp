// The threads, and the variates on their own for tests.
#include "base/variates.hpp"
#include "bindings/common.hpp"

namespace cgsws {
namespace {

template <class Draw>
Array<double> repeat(Index count, std::uint64_t key, Draw draw) {
  Random random(key);
  Array<double> output(count);
  std::generate_n(output.mutable_data(), count, [&] { return draw(random); });
  return output;
}

}  // namespace

void bind_base(py::module_& m) {
  m.def("has_openmp", has_openmp);
  m.def("usable_cores", usable_cores);
  m.def("openmp_thread_limit", openmp_thread_limit);
  m.def("draw_gamma", [](double shape, Index count, std::uint64_t key) {
    return repeat(count, key, [&](Random& random) { return random.gamma(shape); });
  });
  m.def("draw_beta", [](double a, double b, Index count, std::uint64_t key) {
    return repeat(count, key, [&](Random& random) { return random.beta(a, b); });
  });
  m.def("draw_inverse_wishart",
        [](const Array<double>& scale, double freedom, Index count, std::uint64_t key) {
          const int dims = dims_of(scale);
          const Matrix matrix = to_matrices(scale).at(0);
          Random random(key);
          Array<double> output({count, Index{dims}, Index{dims}});
          double* out = output.mutable_data();
          for (Index i = 0; i < count; ++i) {
            out = write_matrix(random.inverse_wishart(matrix, freedom, dims), dims, out);
          }
          return output;
        });
}

}  // namespace cgsws
