// cgsws._core: the only file that knows Python. It checks shapes, so that no call can read or
// write out of bounds, and releases the GIL. python/cgsws/_core.pyi documents each function.
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cfenv>
#include <complex>
#include <optional>
#include <tuple>
#include <utility>

#include "base/threads.hpp"
#include "kernels/dispatch.hpp"
#include "members/wavelet/chain.hpp"
#include "members/wavelet/diagnostics.hpp"
#include "members/wavelet/histogram.hpp"
#include "members/wavelet/mixture.hpp"
#include "members/wavelet/rule.hpp"

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style>;

// pybind11's own caster allocates an array for every argument, which costs more than the work on
// a short level.
template <>
struct py::detail::type_caster<Array<float>> {
  PYBIND11_TYPE_CASTER(Array<float>, const_name("numpy.ndarray[float32]"));

  type_caster() : value(reinterpret_steal<Array<float>>(handle())) {}

  bool load(handle source, bool convert) {
    if (isinstance<Array<float>>(source)) {
      value = reinterpret_borrow<Array<float>>(source);
    } else if (convert) {
      value = Array<float>::ensure(source);
    }
    return static_cast<bool>(value);
  }

  static handle cast(handle source, return_value_policy /*policy*/, handle /*parent*/) {
    return source.inc_ref();
  }
};

namespace cgsws {
namespace {

using WeightedLevel = std::pair<Array<float>, Array<float>>;

// Puts the floating-point flags back as they were.
class FlagKeeper {
 public:
  FlagKeeper() { std::feholdexcept(&saved_); }
  ~FlagKeeper() { std::fesetenv(&saved_); }
  FlagKeeper(const FlagKeeper&) = delete;
  FlagKeeper& operator=(const FlagKeeper&) = delete;

 private:
  std::fenv_t saved_{};
};

// Work of a few microseconds is `brief`: handing the GIL to another thread would take longer.
template <class Work>
auto compute(const Work& work, bool brief = false) {
  std::optional<py::gil_scoped_release> release;
  if (!brief) release.emplace();
  const FlagKeeper keeper;
  return work();
}

// For one pass over levels that halve in length.
bool is_brief(const std::vector<Points>& levels) { return levels[0].count <= 2048; }

void require(bool condition, const char* message) {
  if (!condition) throw py::value_error(message);
}

// ---- Conversions

template <class T>
Planes<const T> planes(const Array<T>& array) {
  require(array.ndim() == 3, "expected an array of shape (parts, rows, count)");
  return {array.data(), array.shape(0), array.shape(1), array.shape(2)};
}

template <class T>
Planes<T> writable(Array<T>& array) {
  return {array.mutable_data(), array.shape(0), array.shape(1), array.shape(2)};
}

Planes<const float> coefficients(const Array<float>& array) {
  const Planes<const float> view = planes(array);
  require(view.parts == 1 || view.parts == 2, "coefficients have one part or two");
  return view;
}

int dims_of(const Array<double>& matrices) {
  require(matrices.ndim() == 3 && matrices.shape(1) == matrices.shape(2) &&
              (matrices.shape(1) == 1 || matrices.shape(1) == 2),
          "expected a stack of 1 x 1 or 2 x 2 matrices");
  return static_cast<int>(matrices.shape(1));
}

std::vector<Matrix> to_matrices(const Array<double>& array) {
  const int dims = dims_of(array);
  std::vector<Matrix> matrices(array.shape(0), Matrix::Zero());
  const double* entry = array.data();
  for (Matrix& matrix : matrices) {
    for (int i = 0; i < dims * dims; ++i) matrix(i / dims, i % dims) = *entry++;
  }
  return matrices;
}

std::vector<Slab> to_slabs(const Array<double>& epsilons, const Array<double>& scales) {
  std::vector<Slab> slabs;
  for (const Matrix& scale : to_matrices(scales))
    slabs.push_back({epsilons.at(slabs.size()), scale});
  return slabs;
}

double* write_matrix(const Matrix& matrix, int dims, double* output) {
  for (int i = 0; i < dims * dims; ++i) *output++ = matrix(i / dims, i % dims);
  return output;
}

Points to_points(const WeightedLevel& level) {
  const auto& [data, weight] = level;
  require(data.ndim() == 2 && (data.shape(0) == 1 || data.shape(0) == 2) && weight.ndim() == 1 &&
              weight.shape(0) == data.shape(1),
          "expected points of shape (dims, count) and weights of shape (count,)");
  return {data.data(), weight.data(), static_cast<int>(data.shape(0)), data.shape(1)};
}

template <class From, class Convert>
auto convert_each(const std::vector<From>& items, Convert convert) {
  std::vector<decltype(convert(items[0]))> converted;
  converted.reserve(items.size());
  for (const From& item : items) converted.push_back(convert(item));
  return converted;
}

Filter to_filter(const Array<std::complex<double>>& taps) {
  require(taps.ndim() == 2 && taps.shape(0) == 2 && taps.shape(1) >= 2 && taps.shape(1) % 2 == 0 &&
              taps.shape(1) <= kMaxTaps,
          "expected low-pass and high-pass taps of one even length");
  Filter filter{static_cast<int>(taps.shape(1)), false, {}, {}};
  for (int tap = 0; tap < filter.length; ++tap) {
    const std::complex<double> low = taps.at(0, tap), high = taps.at(1, tap);
    filter.low[0][tap] = low.real();
    filter.low[1][tap] = low.imag();
    filter.high[0][tap] = high.real();
    filter.high[1][tap] = high.imag();
    filter.complex = filter.complex || low.imag() != 0;
  }
  return filter;
}

std::vector<Points> to_levels(const std::vector<WeightedLevel>& levels) {
  std::vector<Points> points = convert_each(levels, to_points);
  require(!points.empty(), "expected at least one level");
  for (const Points& level : points) require(level.dims == points[0].dims, "levels differ in dims");
  return points;
}

// ---- Filters. A call works through all its levels, so that it gives up the GIL only once.

using Shape = std::array<Index, 3>;
using Offsets = std::vector<std::int64_t>;
using AnalysisStep = std::tuple<Offsets, Index, Index, Shape>;
using SynthesisStep = std::tuple<Offsets, Index, Shape>;

Index row_count(const Offsets& parities) { return static_cast<Index>(parities.size()); }

// The offsets of a step's rows, which must lie in [lowest, highest].
Offsets to_offsets(const Offsets& parities, Index base, Index lowest, Index highest) {
  Offsets offsets = parities;
  require(!offsets.empty(), "expected at least one row");
  for (std::int64_t& offset : offsets) {
    offset += base;
    require(lowest <= offset && offset <= highest, "the filter would read outside its input");
  }
  return offsets;
}

// Two buffers that the levels between the first and the last take in turn, to stay in the cache.
template <class T>
std::array<Array<T>, 2> scratch(const std::vector<Shape>& shapes) {
  Index size = 0;
  for (const Shape& shape : shapes) size = std::max(size, shape[0] * shape[1] * shape[2]);
  return {Array<T>(size), Array<T>(size)};
}

template <class T, auto Kernel>
py::tuple analyse(const Array<std::complex<double>>& taps, const Array<T>& input,
                  const std::vector<AnalysisStep>& steps) {
  const Filter filter = to_filter(taps);
  const Index parts = filter.complex ? 2 : 1;
  Planes<const T> in = planes(input);
  require(in.parts >= 1 && in.parts <= parts && in.rows > 0 && !steps.empty(), "bad input shape");
  const auto shapes = convert_each(steps, [&](const AnalysisStep& step) {
    return Shape{parts, row_count(std::get<0>(step)), std::get<2>(step)};
  });
  auto buffers = scratch<T>({shapes.begin(), shapes.end() - 1});
  Array<T> smooth(shapes.back());
  std::vector<Array<T>> details;
  std::vector<Offsets> offsets;
  std::vector<Analysis<T>> jobs;
  for (const auto& [parities, base, count, wanted] : steps) {
    const auto [rows, start, size] = wanted;
    require(count > 0 && rows <= row_count(parities) && start >= 0 && start + size <= count,
            "bad output shape");
    offsets.push_back(to_offsets(parities, base, 0, in.count - 2 * (count - 1) - filter.length));
    details.emplace_back(Shape{parts, rows, size});
    T* out = (details.size() == steps.size() ? smooth : buffers[details.size() % 2]).mutable_data();
    jobs.push_back({in,
                    offsets.back().data(),
                    {out, parts, row_count(parities), count},
                    writable(details.back()),
                    start});
    in = {out, parts, row_count(parities), count};
  }
  compute([&] {
    for (const Analysis<T>& job : jobs) (active_kernels().*Kernel)(filter, job);
  });
  return py::make_tuple(smooth, details);
}

template <class T, auto Kernel>
Array<T> synthesise(const Array<std::complex<double>>& taps, const Array<T>& smooth,
                    const std::vector<Array<T>>& details, const std::vector<SynthesisStep>& steps) {
  const Filter filter = to_filter(taps);
  require(!steps.empty() && steps.size() == details.size(), "expected a step for each level");
  const auto shapes = convert_each(steps, [](const auto& step) { return std::get<2>(step); });
  auto buffers = scratch<T>({shapes.begin(), shapes.end() - 1});
  Array<T> output(shapes.back());
  std::vector<Offsets> offsets;
  std::vector<Synthesis<T>> jobs;
  Planes<const T> a = planes(smooth);
  for (const auto& [parities, base, shape] : steps) {
    const Planes<const T> d = planes(details[jobs.size()]);
    const auto [parts, rows, count] = shape;
    require(a.parts == (filter.complex ? 2 : 1) && a.parts == d.parts && a.rows == d.rows &&
                a.count == d.count && a.rows == row_count(parities),
            "the coefficients do not suit the filter or each other");
    require(parts >= 1 && parts <= a.parts && rows > 0 && a.rows % rows == 0 && count > 0,
            "bad output shape");
    offsets.push_back(to_offsets(parities, base, count - 2 * a.count, 2 - filter.length));
    T* out = (offsets.size() == steps.size() ? output : buffers[jobs.size() % 2]).mutable_data();
    jobs.push_back({a, d, offsets.back().data(), {out, parts, rows, count}});
    a = {out, parts, rows, count};
  }
  compute([&] {
    for (const Synthesis<T>& job : jobs) (active_kernels().*Kernel)(filter, job);
  });
  return output;
}

Array<float> correlate(const Array<float>& input, const Array<float>& kernel) {
  const Planes<const float> in = planes(input), taps = planes(kernel);
  require((in.parts == 1 || in.parts == 3) && taps.parts == in.parts && in.rows == 1 &&
              taps.rows == 1 && taps.count <= in.count,
          "expected one row of one part or three, no shorter than the kernel");
  Array<float> output(in.count - taps.count + 1);
  compute([&, out = output.mutable_data()] { active_kernels().correlate(in, taps, out); });
  return output;
}

void bind_filters(py::module_& m) {
  m.def("analyse", analyse<float, &Kernels::analyse_float>);
  m.def("analyse", analyse<double, &Kernels::analyse_double>);
  m.def("synthesise", synthesise<float, &Kernels::synthesise_float>);
  m.def("synthesise", synthesise<double, &Kernels::synthesise_double>);
  m.def("correlate", correlate);
}

// ---- Rules

template <auto Make>
std::vector<Rule> slab_rules(const Array<double>& roots, const Array<double>& epsilons,
                             const Array<double>& scales) {
  const std::vector<Slab> slabs = to_slabs(epsilons, scales);
  std::vector<Rule> rules;
  for (const Matrix& root : to_matrices(roots)) {
    rules.push_back(Make({root, dims_of(roots)}, slabs.at(rules.size())));
  }
  return rules;
}

std::vector<Rule> threshold_rules(const Array<double>& roots, double threshold) {
  return convert_each(to_matrices(roots), [&](const Matrix& root) {
    return threshold_rule({root, dims_of(roots)}, threshold);
  });
}

py::tuple shrink(const std::vector<Rule>& rules, const std::vector<Array<float>>& details,
                 const std::vector<std::pair<Index, Index>>& owned) {
  require(rules.size() == details.size() && owned.size() == details.size(), "lists differ in size");
  const auto inputs = convert_each(details, coefficients);
  auto noises =
      convert_each(inputs, [](auto d) { return Array<float>({d.parts, d.rows, d.count}); });
  const auto outputs =
      convert_each(noises, [](Array<float> noise) { return noise.mutable_data(); });
  double freedom = 0;
  compute([&] {
    for (std::size_t j = 0; j < rules.size(); ++j) {
      const auto [begin, end] = owned[j];
      freedom += active_kernels().shrink(rules[j], inputs[j], begin, end, outputs[j]) /
                 static_cast<double>(inputs[j].rows);
    }
  });
  return py::make_tuple(noises, freedom);
}

Array<float> moments(const Rule& rule, const Array<float>& detail) {
  const Planes<const float> d = coefficients(detail);
  Array<float> output({2 * d.parts, d.rows, d.count});
  compute([&, out = output.mutable_data()] { active_kernels().moments(rule, d, out); });
  return output;
}

Array<float> deviate(const Rule& rule, const Array<float>& detail, std::uint64_t key) {
  const Planes<const float> d = coefficients(detail);
  Array<float> output({d.parts, d.rows, d.count});
  LaneStreams streams = Random(key).lane_streams();
  compute([&, out = output.mutable_data()] { active_kernels().deviate(rule, d, &streams, out); });
  return output;
}

void bind_rules(py::module_& m) {
  py::class_<Rule>(m, "Rule").def("moments", moments).def("deviate", deviate);
  m.def("laplace_rules", slab_rules<laplace_rule>);
  m.def("normal_rules", slab_rules<normal_rule>);
  m.def("threshold_rules", threshold_rules);
  m.def("shrink", shrink);
}

// ---- Fitting

Array<double> summarise(const Array<float>& detail, Index begin, Index end,
                        const Array<double>& whitening) {
  const Planes<const float> d = coefficients(detail);
  require(d.rows > 0 && begin >= 0 && begin <= end && end <= d.count, "bad range");
  const Matrix matrix = to_matrices(whitening).at(0);
  const std::vector<Cell> cells = compute([&] { return histogram(d, begin, end, matrix); });
  Array<double> output({static_cast<Index>(cells.size()), Index{5}});
  double* out = output.mutable_data();
  for (const Cell& cell : cells) out = std::copy(cell.begin(), cell.end(), out);
  return output;
}

std::vector<Array<float>> whiten_levels(const std::vector<WeightedLevel>& levels,
                                        const Array<double>& roots, double longest) {
  const std::vector<Points> points = to_levels(levels);
  const std::vector<Matrix> matrices = to_matrices(roots);
  auto whites = convert_each(points, [](auto p) { return Array<float>({Index{p.dims}, p.count}); });
  const auto outputs =
      convert_each(whites, [](Array<float> white) { return white.mutable_data(); });
  const auto work = [&] {
    for (std::size_t j = 0; j < points.size(); ++j) {
      whiten(points[j], whitening_of(matrices.at(j), points[j].dims), longest, outputs[j]);
    }
  };
  compute(work, is_brief(points));
  return whites;
}

py::tuple level_moments(const std::vector<WeightedLevel>& levels) {
  const std::vector<Points> points = to_levels(levels);
  const auto results = compute([&] { return convert_each(points, moments_of); }, is_brief(points));
  const Index count = static_cast<Index>(points.size()), dims = points[0].dims;
  Array<double> sizes(count), means({count, dims}), squares({count, dims, dims});
  for (Index j = 0; j < count; ++j) {
    sizes.mutable_at(j) = results[j].size;
    std::copy_n(results[j].mean.data(), dims, means.mutable_data(j));
    write_matrix(results[j].square, points[0].dims, squares.mutable_data(j));
  }
  return py::make_tuple(sizes, means, squares);
}

Array<double> floored_scales(const Array<double>& scales, double floor) {
  const int dims = dims_of(scales);
  Array<double> output({scales.shape(0), Index{dims}, Index{dims}});
  double* out = output.mutable_data();
  const FlagKeeper keeper;
  for (const Matrix& m : to_matrices(scales))
    out = write_matrix(floored(m, floor, dims), dims, out);
  return output;
}

py::tuple variances(const Array<double>& draws) {
  const Planes<const double> view = planes(draws);
  require(view.parts > 1 && view.rows > 1, "expected two chains of two draws at least");
  const auto result = compute([&] { return chain_variances(view); }, draws.size() <= 1 << 14);
  return py::make_tuple(Array<double>(view.count, result.within.data()),
                        Array<double>(view.count, result.overall.data()));
}

py::tuple mixtures(const std::vector<WeightedLevel>& levels, int iterations) {
  const std::vector<Points> points = to_levels(levels);
  const std::vector<Slab> slabs = compute([&] {
    return convert_each(points, [&](const Points& p) { return fit_mixture(p, iterations); });
  });
  const Index count = static_cast<Index>(points.size()), dims = points[0].dims;
  Array<double> epsilons(count), scales({count, dims, dims});
  for (Index j = 0; j < count; ++j) {
    epsilons.mutable_at(j) = slabs[j].epsilon;
    write_matrix(slabs[j].scale, points[0].dims, scales.mutable_data(j));
  }
  return py::make_tuple(epsilons, scales);
}

Chain make_chain(const std::vector<WeightedLevel>& levels, double a, double b, bool noise_fixed,
                 double w, const Array<double>& prior_scales, double noise_variance,
                 const Array<double>& epsilons, const Array<double>& scales, std::uint64_t key) {
  const std::vector<Points> points = to_levels(levels);
  const ChainPrior prior{a, 1 / b, noise_fixed, w, to_matrices(prior_scales)};
  const ChainState start{noise_variance, to_slabs(epsilons, scales)};
  return compute([&] { return Chain(points, prior, start, key); }, is_brief(points));
}

py::tuple run_chain(Chain& chain, Index sweeps, Index burn_in, int threads, Record record,
                    const std::optional<py::function>& poll) {
  require(burn_in >= 0 && burn_in < sweeps && threads > 0, "bad schedule");
  const Index kept = sweeps - burn_in, levels = static_cast<Index>(chain.levels());
  const Index dims = chain.dims();
  Array<double> variances(kept), epsilons({kept, levels}), scales({kept, levels, dims, dims});
  double *variance = variances.mutable_data(), *epsilon = epsilons.mutable_data();
  double* scale = scales.mutable_data();
  const auto keep = [&](const ChainState& state) {
    *variance++ = state.noise_variance;
    for (const Slab& slab : state.slabs) {
      *epsilon++ = slab.epsilon;
      scale = write_matrix(slab.scale, chain.dims(), scale);
    }
  };
  const auto report = [&](Index done) {
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    if (poll) (*poll)(done);
  };
  compute([&] { chain.run({sweeps, burn_in, threads, record}, keep, report); });
  return py::make_tuple(variances, epsilons, scales);
}

Array<float> mean_residual(const Chain& chain, std::size_t level) {
  require(level < chain.levels(), "no such level");
  Array<float> output({Index{chain.dims()}, chain.count(level)});
  compute([&, out = output.mutable_data()] { chain.mean_residual(level, out); });
  return output;
}

void bind_fitting(py::module_& m) {
  m.def("histogram", summarise);
  m.def("whiten", whiten_levels);
  m.def("level_moments", level_moments);
  m.def("floored_scales", floored_scales);
  m.def("chain_variances", variances);
  m.def("fit_mixtures", mixtures);
  py::enum_<Record>(m, "Record")
      .value("NOTHING", Record::kNothing)
      .value("MEAN", Record::kMean)
      .value("DRAW", Record::kDraw);
  py::class_<Chain>(m, "Chain")
      .def(py::init(&make_chain), py::arg("levels"), py::kw_only(), py::arg("a"), py::arg("b"),
           py::arg("noise_fixed"), py::arg("w"), py::arg("prior_scales"), py::arg("noise_variance"),
           py::arg("epsilons"), py::arg("scales"), py::arg("key"))
      .def("run", run_chain)
      .def("mean_residual", mean_residual)
      .def("set_data", [](Chain& chain, const std::vector<WeightedLevel>& levels) {
        chain.set_data(to_levels(levels));
      });
}

// ---- The variates on their own, for tests

template <class Draw>
Array<double> repeat(Index count, std::uint64_t key, Draw draw) {
  Random random(key);
  Array<double> output(count);
  std::generate_n(output.mutable_data(), count, [&] { return draw(random); });
  return output;
}

void bind_variates(py::module_& m) {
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
  m.def("draw_vectors", [](float b, Index count, std::uint64_t key) {
    LaneStreams streams = Random(key).lane_streams();
    Array<float> output({Index{kVariateRows}, count});
    active_kernels().variates(&streams, b, {output.mutable_data(), 1, kVariateRows, count});
    return output;
  });
}

void bind_configuration(py::module_& m) {
  m.def("supported_simd", supported_simd);
  m.def("active_simd", [] { return supported_simd().at(active_simd()); });
  m.def("select_simd", select_simd);
  m.def("has_openmp", has_openmp);
  m.def("openmp_thread_limit", openmp_thread_limit);
  m.attr("compiler") = __VERSION__;
}

}  // namespace
}  // namespace cgsws

PYBIND11_MODULE(_core, m) {
  cgsws::survive_forks();
  cgsws::bind_filters(m);
  cgsws::bind_rules(m);
  cgsws::bind_fitting(m);
  cgsws::bind_variates(m);
  cgsws::bind_configuration(m);
}
