#include "members/wavelet/rule.hpp"

#include <Eigen/LU>
#include <array>

#include "base/span.hpp"

namespace cgsws {
namespace {

// A coefficient whose odds of being signal are lower is set to zero without the quadrature. That
// moves its estimate by under 0.005 noise deviations, and is most of a sparse level.
constexpr float kNegligibleOdds = 1e-3F;

struct Node {
  double v, weight;
};
using Nodes = std::array<Node, kMaxNodes>;

// The midpoint rule in s, where sqrt(v) = s^2 runs up to 10. Against exact quadrature the
// posterior mean is off by 0.04 noise deviations at most, for any scale from 0.05 to 1e5.
Nodes gamma_nodes(int dims) noexcept {
  Nodes nodes{};
  double sum = 0;
  for (int m = 0; m < kMaxNodes; ++m) {
    const double s = (m + 0.5) / (kMaxNodes - 0.5), u = 10 * s * s;
    nodes[m] = {u * u, s * std::pow(u, dims) * std::exp(-u * u / 8)};
    sum += nodes[m].weight;
  }
  for (Node& node : nodes) node.weight /= sum;
  return nodes;
}

const Nodes kGammaNodes[] = {gamma_nodes(1), gamma_nodes(2)};

// Each carries the prior's mass up to the geometric mean with its neighbour.
const Node kCoarseNodes[2][kFewNodes] = {{{1, 0.26}, {6, 0.58}, {36, 0.16}},
                                         {{2, 0.22}, {10, 0.64}, {50, 0.14}}};

Rule mixture_rule(const LevelNoise& noise, const Slab& slab, Span<const Node> nodes) {
  const Eigensystem eigen = eigensystem(slab.scale, noise.dims);
  Matrix root = noise.root;
  if (noise.dims == 1) root = root(0, 0) * Matrix::Identity();
  const Matrix from = root * eigen.vectors, to = from.inverse(), gram = from.transpose() * from;
  Rule rule{};
  for (int i = 0; i < 2; ++i) {
    rule.lambda[i] = static_cast<float>(relative_scales(eigen, 1)[i]);
    for (int j = 0; j < 2; ++j) {
      rule.to_eigen[i][j] = static_cast<float>(to(i, j));
      rule.from_eigen[i][j] = static_cast<float>(from(i, j));
      rule.trace_weight[i + j] += static_cast<float>(gram(i, j));
    }
  }
  for (const Node& node : nodes) {
    rule.v[rule.nodes] = static_cast<float>(node.v);
    rule.weight[rule.nodes++] = static_cast<float>(node.weight);
  }
  rule.epsilon = static_cast<float>(slab.epsilon);
  rule.has_tail = nodes.size() > 1;
  rule.odds_factor = 1;
  rule.negligible_odds = kNegligibleOdds;
  return rule;
}

}  // namespace

Rule laplace_rule(const LevelNoise& noise, const Slab& slab) {
  return mixture_rule(noise, slab, kGammaNodes[noise.dims - 1]);
}

Rule coarse_laplace_rule(const LevelNoise& noise, const Slab& slab) {
  return mixture_rule(noise, slab, {kCoarseNodes[noise.dims - 1], kFewNodes});
}

Rule normal_rule(const LevelNoise& noise, const Slab& slab) {
  const Node only{1, 1};
  return mixture_rule(noise, slab, {&only, 1});
}

// Above the threshold there is no spike, and one slab so wide that it holds no noise.
Rule threshold_rule(const LevelNoise& noise, double threshold) {
  Rule rule = normal_rule(noise, {1, 1e30 * Matrix::Identity()});
  rule.zero_below = static_cast<float>(threshold);
  return rule;
}

}  // namespace cgsws
