// The rules, the sweep and the weights on their own, so that tests can check them against exact
// algebra.
#include "bindings/common.hpp"
#include "kernels/dispatch.hpp"
#include "members/blend/weights.hpp"
#include "members/wavelet/chain.hpp"
#include "members/wavelet/rule.hpp"
#include "members/wavelet/transform.hpp"
#include "members/wavelet/weights.hpp"

namespace cgsws {
namespace {

using Eigen::MatrixXd;

// Points of shape (2, count), with zeros below those of a real wavelet, and their weights.
using WeightedLevel = std::pair<Array<float>, Array<float>>;

Planes<const float> coefficients(const Array<float>& array) {
  const Planes<const float> view = planes(array);
  require(view.parts == 1 || view.parts == 2, "coefficients have one part or two");
  return view;
}

Matrix to_matrix(const MatrixXd& given) {
  require(given.rows() == given.cols() && given.size() > 0 && given.rows() <= 2,
          "expected a 1 x 1 or 2 x 2 matrix");
  Matrix padded = Matrix::Zero();
  padded.topLeftCorner(given.rows(), given.cols()) = given;
  return padded;
}

LevelNoise to_noise(const MatrixXd& root) {
  return {to_matrix(root), static_cast<int>(root.rows())};
}

std::vector<Points> to_levels(const std::vector<WeightedLevel>& levels, int dims) {
  std::vector<Points> points;
  for (const auto& [data, weight] : levels) {
    require(data.ndim() == 2 && data.shape(0) == 2 && weight.size() == data.shape(1),
            "expected points of shape (2, count), and as many weights");
    points.push_back({{data.data(0), data.data(1)}, weight.data(), dims, weight.size()});
  }
  return points;
}

template <auto Make>
Rule slab_rule(const MatrixXd& root, double epsilon, const MatrixXd& scale) {
  return Make(to_noise(root), {epsilon, to_matrix(scale)});
}

// With a spacing, the prior is local, and the hints for the finer level come back too.
py::tuple shrink(Rule rule, const Array<float>& detail, Index spacing, std::vector<float> hints) {
  const Planes<const float> d = coefficients(detail);
  require(spacing >= 0 && spacing <= size_of(hints), "the spacing must fit the hints");
  hints.resize(d.count);
  Array<float> noise({d.parts, d.rows, d.count}, d.data);
  std::vector<float> finer(2 * d.count);
  rule.end = d.count, rule.spacing = spacing;
  rule.hints = hints.data(), rule.finer_hints = finer.data();
  const double freedom =
      active_kernels().shrink(rule, {noise.mutable_data(), d.parts, d.rows, d.count}, true);
  return py::make_tuple(noise, freedom, to_array(finer));
}

Array<float> moments(const Rule& rule, const Array<float>& detail) {
  const Planes<const float> d = coefficients(detail);
  Array<float> output({2 * d.parts, d.rows, d.count});
  active_kernels().moments(rule, d, output.mutable_data());
  return output;
}

Array<float> deviate(const Rule& rule, const Array<float>& detail, std::uint64_t key) {
  const Planes<const float> d = coefficients(detail);
  Array<float> output({d.parts, d.rows, d.count});
  active_kernels().deviate(rule, d, key, output.mutable_data());
  return output;
}

Chain make_chain(const std::vector<WeightedLevel>& levels, double a, double b, bool noise_fixed,
                 double w, const MatrixXd& prior_scale, const MatrixXd& scale) {
  return {to_levels(levels, static_cast<int>(scale.rows())),
          {a, 1 / b, noise_fixed, w, std::vector(levels.size(), to_matrix(prior_scale))},
          {1, std::vector(levels.size(), Slab{0.5, to_matrix(scale)})},
          1};
}

Array<double> run_chain(Chain& chain, Index sweeps, Index burn_in, int record) {
  require(burn_in >= 0 && burn_in < sweeps && record >= 0 && record <= 2, "bad schedule");
  std::vector<double> kept;
  const auto keep = [&](const ChainState& state) {
    for (const auto& [epsilon, scale] : state.slabs) {
      kept.insert(kept.end(),
                  {state.noise_variance, epsilon, scale(0, 0), scale(0, 1), scale(1, 1)});
    }
  };
  chain.run({sweeps, burn_in, 1, static_cast<Record>(record)}, keep, [](Index /*done*/) {});
  return to_array(kept);
}

Array<float> mean_residual(const Chain& chain, std::size_t level) {
  require(level < chain.levels(), "no such level");
  Array<float> output({Index{chain.dims()}, chain.count(level)});
  chain.mean_residual(level, output.mutable_data());
  return output;
}

py::tuple weigh(const std::vector<Array<float>>& residuals, const Array<double>& freedom,
                double coefficients) {
  std::vector<Buffer<float>> rows;
  for (const Array<float>& row : residuals) {
    require(row.size() == residuals[0].size() && freedom.size() == size_of(residuals),
            "bad shapes");
    rows.emplace_back(row.data(), row.data() + row.size());
  }
  Risk risk(size_of(rows));
  risk.add(rows, {freedom.data(), freedom.data() + freedom.size()}, coefficients, 1);
  const std::vector<double> weights = risk.best_weights(0);
  return py::make_tuple(to_array(weights), risk.strength(weights));
}

// Of the blend, with the same evidence in every band.
Eigen::VectorXd band_weights(const MatrixXd& gram, const Eigen::VectorXd& agreement,
                             double activity) {
  require(gram.rows() == agreement.size() && gram.cols() == gram.rows(), "bad shapes");
  std::array<NormalEquations, kBands> bands;
  bands.fill({gram, agreement, activity});
  return choose_weights(bands, 0 * agreement).col(0);
}

}  // namespace

void bind_wavelet(py::module_& m) {
  py::class_<Rule>(m, "Rule").def("shrink", shrink).def("moments", moments).def("deviate", deviate);
  m.def("laplace_rule", slab_rule<laplace_rule>);
  m.def("normal_rule", slab_rule<normal_rule>);
  m.def("threshold_rule", [](const MatrixXd& root, double threshold) {
    return threshold_rule(to_noise(root), threshold);
  });
  py::class_<Chain>(m, "Chain")
      .def(py::init(&make_chain))
      .def("run", run_chain)
      .def("mean_residual", mean_residual)
      .def("set_data", [](Chain& chain, const std::vector<WeightedLevel>& levels) {
        chain.set_data(to_levels(levels, chain.dims()));
      });
  m.def("weigh", weigh);
  m.def("band_weights", band_weights);
  m.def("spread_shifts", [](Index count, int depth) {
    require(count > 0 && depth > 0 && depth < 32, "bad count or depth");
    return spread_shifts(count, depth);
  });
}

}  // namespace cgsws
