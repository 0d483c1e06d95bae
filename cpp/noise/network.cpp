// A U-Net over cells. A layer sees only the sum of a cell's
// neighbours, so the direction of time does not matter.
#include "noise/network.hpp"

#include <array>
#include <cstdint>

#include "kernels/level.hpp"

namespace cgsws::noise {
namespace {

using Cell = Eigen::Array<float, kChannels, 1>;
using Layer = Eigen::Array<float, kChannels, Eigen::Dynamic>;  // a column for each cell

constexpr int kDepth = 4;  // halvings
constexpr float kWeightStep = 1.0F / 2048;
constexpr std::int16_t kWeights[] = {
#include "noise/weights.inc"
};

// Hands out the layers in the order in which they were stored.
class Layers {
 public:
  template <class Inputs>
  Layer linear(const Inputs& inputs, float floor = -HUGE_VALF) {
    Layer outputs(kChannels, inputs.cols());
    level_kernels().layer(inputs.data(), inputs.cols(), inputs.rows(), next_, floor,
                          outputs.data());
    next_ += (inputs.rows() + 1) * kChannels;
    return outputs;
  }

  template <class Inputs>
  Layer rectified(const Inputs& inputs) {
    return linear(inputs, 0);
  }

  // A residual block.
  void mix_neighbours(Layer& x) {
    Layer mixed(kChannels, x.cols());
    level_kernels().mix(x.data(), x.cols(), next_, mixed.data());
    next_ += (2 * kChannels + 1) * kChannels;
    x.swap(mixed);
  }

 private:
  static const float* weights() {
    static const Eigen::ArrayXf all =
        kWeightStep *
        Eigen::Array<std::int16_t, Eigen::Dynamic, 1>::Map(kWeights, std::size(kWeights))
            .cast<float>();
    return all.data();
  }

  const float* next_ = weights();
};

Layer halved(const Layer& x) {
  Layer half(kChannels, divide_up(x.cols(), 2));
  for (Index c = 0; c < half.cols(); ++c)
    half.col(c) = (x.col(2 * c) + x.col(std::min(2 * c + 1, x.cols() - 1))) / 2;
  return half;
}

Eigen::Array<float, 3 * kChannels, 1> joined(const Cell& a, const Cell& b, const Cell& c) {
  return (Eigen::Array<float, 3 * kChannels, 1>() << a, b, c).finished();
}

Cell mean_of(const Layer& x) {
  Cell sum = Cell::Zero();
  for (const auto& cell : x.colwise()) sum += cell;
  return sum / static_cast<float>(x.cols());
}

Eigen::ArrayXf softmax(const Eigen::ArrayXf& scores) {
  const Eigen::ArrayXf odds = (scores - scores.maxCoeff()).exp();
  return odds / odds.sum();
}

}  // namespace

Reading read_noise(const Eigen::ArrayXXf& of_cells, const Eigen::ArrayXf& of_series) {
  Layers layers;
  const Cell prior = layers.linear(layers.rectified(layers.rectified(of_series)));
  std::array<Layer, kDepth + 1> x;
  x[0] = (layers.linear(of_cells).colwise() + prior).max(0.0F);
  for (int depth = 0; depth <= kDepth; ++depth) {
    if (depth > 0) x[depth] = halved(x[depth - 1]);
    layers.mix_neighbours(x[depth]);
  }
  const Cell context =
      prior +
      layers.linear(layers.rectified(joined(mean_of(x[0]), mean_of(x[2]), mean_of(x[kDepth]))));
  x[kDepth].colwise() += context;
  for (int depth = kDepth - 1; depth >= 0; --depth) {
    for (Index c = 0; c < x[depth].cols(); ++c)
      x[depth].col(c) = (x[depth].col(c) + x[depth + 1].col(c / 2)) / 2;
    layers.mix_neighbours(x[depth]);
  }
  // Each cell gives its own level, a vote for the level of all, and the weight of that vote.
  const Layer own = layers.linear(x[0]);
  const float voted = (softmax(own.row(2)) * own.row(1).transpose()).sum();
  const Layer hidden = layers.rectified(joined(mean_of(x[0]), x[0].rowwise().maxCoeff(), context));
  const Cell all = layers.linear(layers.rectified(hidden));
  const Eigen::ArrayXf kinds = softmax(all.segment<4>(3));
  // A level that is tied to the signal follows the cells' heights, which are the first two inputs.
  return {own.row(0) + all[8] * of_cells.row(0) + all[9] * of_cells.row(1),
          voted + all[0],
          std::exp(all[1]),
          std::exp(all[2]),
          kinds[0],
          kinds[1],
          kinds[2],
          kinds[3],
          1 / (1 + std::exp(-all[7]))};
}

}  // namespace cgsws::noise
