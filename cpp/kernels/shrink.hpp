// Applies a Rule to one level's coefficients.
#pragma once

#include <type_traits>

#include "kernels/stretches.hpp"

namespace cgsws::CGSWS_ISA {

// Calls visit(prior, slot) on each vector of the first row. The other rows share its prior.
template <int Dims, int Nodes, class Visit>
void visit_columns(const Rule& shared, Planes<const float> detail, Visit& visit) {
  [[maybe_unused]] const FlushSubnormals flush;
  const Rule rule = shared;  // which no store can then change
  const Stretches<Dims, Nodes> stretches(rule, detail);
  for (Index k = 0; k < detail.count; k += kLanes) {
    visit(stretches.at(k, detail.count - k), Slot{k, detail.count - k, detail.rows * detail.count});
  }
}

template <class Visit>
void for_each_column(const Rule& rule, Planes<const float> detail, Visit visit) {
  const auto with = [&](auto nodes) {
    detail.parts == 1 ? visit_columns<1, nodes>(rule, detail, visit)
                      : visit_columns<2, nodes>(rule, detail, visit);
  };
  if (rule.nodes == kFewNodes) return with(std::integral_constant<int, kFewNodes>());
  if (rule.nodes == kMaxNodes) return with(std::integral_constant<int, kMaxNodes>());
  with(std::integral_constant<int, 0>());
}

// Turns a column into its noise, two rows at a time. Returns its degrees of freedom, if asked.
template <bool WithFreedom, int Dims, int Nodes>
CGSWS_INLINE Floats shrink_column(const Prior<Dims, Nodes>& prior, Planes<float> detail, Slot top) {
  Floats freedom{};
  for (Index row = 0; row < detail.rows; row += 2) {
    const bool is_pair = row + 1 < detail.rows;
    const Slot upper = top.moved(row * detail.count),
               lower = upper.moved(is_pair ? detail.count : 0);
    Floats values[2][Dims];
    upper.read(detail.data, values[0]);
    lower.read(detail.data, values[1]);
    Posterior<Dims, Nodes> first(prior, values[0]), second(prior, values[1]);
    if (!any(first.active() | second.active())) continue;
    Posterior<Dims, Nodes>::compute(first, second);
    first.noise(values[0]);
    second.noise(values[1]);
    upper.write(detail.data, values[0]);
    lower.write(detail.data, values[1]);
    if (WithFreedom) freedom += first.freedom() + (is_pair ? second.freedom() : Floats{});
  }
  return freedom;
}

inline double shrink(const Rule& rule, Planes<float> detail, bool with_freedom) {
  const Planes<const float> view{detail.data, detail.parts, detail.rows, detail.count};
  double freedom = 0;
  for_each_column(rule, view, [&](const auto& prior, Slot top) __attribute__((always_inline)) {
    if (!with_freedom) return static_cast<void>(shrink_column<false>(prior, detail, top));
    const Floats places = lane_numbers(), own = shrink_column<true>(prior, detail, top);
    const Ints is_owned = (places >= static_cast<float>(rule.begin - top.at)) &
                          (places < static_cast<float>(rule.end - top.at));
    freedom += lane_sum(is_owned ? own : Floats{});
  });
  return freedom;
}

// Calls visit(posterior, slot) on each vector of a column.
template <int Dims, int Nodes, class Visit>
CGSWS_INLINE void for_each_row(const Prior<Dims, Nodes>& prior, Planes<const float> detail,
                               Slot slot, Visit visit) {
  for (Index row = 0; row < detail.rows; ++row, slot.at += detail.count) {
    Floats values[Dims];
    slot.read(detail.data, values);
    Posterior<Dims, Nodes> posterior(prior, values);
    Posterior<Dims, Nodes>::compute(posterior);
    visit(posterior, slot);
  }
}

template <int Dims, int Nodes>
CGSWS_INLINE void write_moments(const Posterior<Dims, Nodes>& posterior, const Rule& rule,
                                Slot slot, float* output) {
  const auto& b = rule.from_eigen;
  Floats eigen[2 * Dims - 1], planes[2 * Dims];
  posterior.covariance(eigen);
  planes[0] = posterior.inclusion();
  for (int e = 0; e < 2 * Dims - 1; ++e) {
    const int i = e / 2, j = (e + 1) / 2;
    planes[e + 1] = b[i][0] * b[j][0] * eigen[0];
    if constexpr (Dims == 2) {
      planes[e + 1] +=
          (b[i][0] * b[j][1] + b[i][1] * b[j][0]) * eigen[1] + b[i][1] * b[j][1] * eigen[2];
    }
  }
  slot.write(output, planes);
}

inline void moments(const Rule& rule, Planes<const float> detail, float* output) {
  for_each_column(rule, detail, [&](const auto& prior, Slot top) {
    for_each_row(prior, detail, top, [&](const auto& posterior, Slot slot) {
      write_moments(posterior, prior.rule, slot, output);
    });
  });
}

inline void deviate(const Rule& rule, Planes<const float> detail, std::uint64_t key,
                    float* output) {
  for_each_column(rule, detail, [&](const auto& prior, Slot top) {
    for_each_row(prior, detail, top, [&](const auto& posterior, Slot slot) {
      Floats values[std::extent_v<decltype(prior.lambda)>];
      LaneRandom random(key, slot.at);
      posterior.deviate(random, values);
      slot.write(output, values);
    });
  });
}

}  // namespace cgsws::CGSWS_ISA
