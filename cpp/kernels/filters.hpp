// One step of the wavelet transform and of its inverse. These loops know no boundary: the caller
// supplies every sample that they read.
#pragma once

#include <type_traits>

#include "kernels/simd.hpp"

namespace cgsws::CGSWS_ISA {

// Outputs per strip: its even and odd samples stay in the first-level cache.
constexpr Index kFilterStrip = 256;

template <class T>
using VectorOf = std::conditional_t<std::is_same_v<T, float>, Floats, Doubles>;

// Calls body(zero, at) to cover [0, count), where the type of `zero` is the vector to use. The
// last vector overlaps the one before, so the body must not accumulate.
template <class T, class Body>
CGSWS_INLINE void for_each_vector(Index count, Body body) {
  constexpr Index kWidth = kBytes / sizeof(T);
  if (count < kWidth) {
    for (Index at = 0; at < count; ++at) body(T{}, at);
    return;
  }
  for (Index at = 0; at < count; at += kWidth) body(VectorOf<T>{}, smaller(at, count - kWidth));
}

template <class T>
CGSWS_INLINE T* row_of(Planes<T> planes, Index part, Index row) {
  return planes.data + (part * planes.rows + row) * planes.count;
}

// sum += (real + i imaginary) * x, where x and sum have one part or two.
template <bool ComplexTap, class T, class V, int In, int Out>
CGSWS_INLINE void add_product(T real, T imaginary, const V (&x)[In], V (&sum)[Out]) {
  sum[0] += real * x[0];
  if constexpr (ComplexTap && In == 2) sum[0] -= imaginary * x[1];
  if constexpr (Out == 2 && In == 2) sum[1] += real * x[1];
  if constexpr (Out == 2 && ComplexTap) sum[1] += imaginary * x[0];
}

// A filter's taps in the working precision: real parts times `real`, imaginary ones times
// `imaginary`.
template <class T>
struct Taps {
  int half;
  T low[2][kMaxTaps], high[2][kMaxTaps];

  Taps(const Filter& filter, double real, double imaginary) : half(filter.length / 2) {
    for (int part = 0; part < 2; ++part) {
      const double factor = part == 0 ? real : imaginary;
      for (int tap = 0; tap < filter.length; ++tap) {
        low[part][tap] = static_cast<T>(factor * filter.low[part][tap]);
        high[part][tap] = static_cast<T>(factor * filter.high[part][tap]);
      }
    }
  }
};

template <class T, int In, int Out>
void analyse_row(const Taps<T>& taps, const Analysis<T>& job, Index row) {
  alignas(kBytes) T phases[In][2][kFilterStrip + kMaxTaps];
  for (Index start = 0; start < job.detail.count; start += kFilterStrip) {
    const Index count = smaller(kFilterStrip, job.detail.count - start);
    for (int part = 0; part < In; ++part) {
      const T* in = row_of(job.input, part, row % job.input.rows) + job.offsets[row] + 2 * start;
      for (Index k = 0; k < count + taps.half - 1; ++k) {
        phases[part][0][k] = in[2 * k];
        phases[part][1][k] = in[2 * k + 1];
      }
    }
    T *smooth[Out], *detail[Out];
    for (int part = 0; part < Out; ++part) {
      smooth[part] = row_of(job.smooth, part, row) + start;
      detail[part] = row_of(job.detail, part, row) + start;
    }
    for_each_vector<T>(count, [&](auto zero, Index at) {
      using V = decltype(zero);
      V low[Out] = {}, high[Out] = {};
      for (int tap = 0; tap < taps.half; ++tap) {  // symmetry pairs each tap with its mirror image
        const int mirror = 2 * taps.half - 1 - tap;
        V sum[In], difference[In];
        for (int part = 0; part < In; ++part) {
          const auto near = load<V>(&phases[part][tap & 1][at + (tap >> 1)]);
          const auto far = load<V>(&phases[part][mirror & 1][at + (mirror >> 1)]);
          sum[part] = near + far;
          difference[part] = near - far;
        }
        add_product<Out == 2>(taps.low[0][tap], taps.low[1][tap], sum, low);
        add_product<Out == 2>(taps.high[0][tap], taps.high[1][tap], difference, high);
      }
      for (int part = 0; part < Out; ++part) {
        store(smooth[part] + at, low[part]);
        store(detail[part] + at, high[part]);
      }
    });
  }
}

template <class T, int In, int Out>
void analyse_rows(const Filter& filter, const Analysis<T>& job) {
  const Taps<T> taps(filter, 1, 1);
  for (Index row = 0; row < job.smooth.rows; ++row) analyse_row<T, In, Out>(taps, job, row);
}

template <class T>
void analyse(const Filter& filter, const Analysis<T>& job) {
  if (!filter.complex) return analyse_rows<T, 1, 1>(filter, job);
  (job.input.parts == 1 ? analyse_rows<T, 1, 2> : analyse_rows<T, 2, 2>)(filter, job);
}

// What input row `row` gives to the outputs first, first + 2, ...
template <class T, int In, int Out>
CGSWS_INLINE void synthesise_phase(const Taps<T>& taps, const Synthesis<T>& job, Index row,
                                   Index first, Index count, T (&phase)[Out][kFilterStrip]) {
  const Index distance = first - job.offsets[row];
  const int parity = static_cast<int>(distance & 1);
  const T *smooth[In], *detail[In];
  for (int part = 0; part < In; ++part) {
    smooth[part] = row_of(job.smooth, part, row) + distance / 2;
    detail[part] = row_of(job.detail, part, row) + distance / 2;
  }
  for_each_vector<T>(count, [&](auto zero, Index at) {
    using V = decltype(zero);
    V low[Out] = {}, high[Out] = {};
    for (int back = 0; back < taps.half; ++back) {
      const int tap = parity + 2 * back;
      V a[In], d[In];
      for (int part = 0; part < In; ++part) {
        a[part] = load<V>(smooth[part] + at - back);
        d[part] = load<V>(detail[part] + at - back);
      }
      add_product<In == 2>(taps.low[0][tap], taps.low[1][tap], a, low);
      add_product<In == 2>(taps.high[0][tap], taps.high[1][tap], d, high);
    }
    for (int part = 0; part < Out; ++part) store(&phase[part][at], low[part] + high[part]);
  });
}

template <bool Add, class T>
CGSWS_INLINE void interleave(const T* even, const T* odd, Index count, T* out) {
  for (Index k = 0; k < count / 2; ++k) {
    out[2 * k] = Add ? out[2 * k] + even[k] : even[k];
    out[2 * k + 1] = Add ? out[2 * k + 1] + odd[k] : odd[k];
  }
  if (count % 2 == 1) out[count - 1] = Add ? out[count - 1] + even[count / 2] : even[count / 2];
}

template <class T, int In, int Out>
void synthesise_rows(const Filter& filter, const Synthesis<T>& job) {
  const double weight = static_cast<double>(job.output.rows) / static_cast<double>(job.smooth.rows);
  const Taps<T> taps(filter, weight, -weight);  // conjugated, and averaging over the rows
  alignas(kBytes) T even[Out][kFilterStrip], odd[Out][kFilterStrip];
  for (Index row = 0; row < job.smooth.rows; ++row) {
    for (Index start = 0; start < job.output.count; start += 2 * kFilterStrip) {
      const Index count = smaller(2 * kFilterStrip, job.output.count - start);
      synthesise_phase<T, In>(taps, job, row, start, (count + 1) / 2, even);
      synthesise_phase<T, In>(taps, job, row, start + 1, count / 2, odd);
      for (int part = 0; part < Out; ++part) {
        T* out = row_of(job.output, part, row % job.output.rows) + start;
        if (row < job.output.rows) {
          interleave<false>(even[part], odd[part], count, out);
        } else {
          interleave<true>(even[part], odd[part], count, out);
        }
      }
    }
  }
}

template <class T>
void synthesise(const Filter& filter, const Synthesis<T>& job) {
  if (!filter.complex) return synthesise_rows<T, 1, 1>(filter, job);
  (job.output.parts == 1 ? synthesise_rows<T, 2, 1> : synthesise_rows<T, 2, 2>)(filter, job);
}

template <int Parts>
void correlate_parts(Planes<const float> input, Planes<const float> kernel, float* output) {
  for_each_vector<float>(input.count - kernel.count + 1, [&](auto zero, Index at) {
    using V = decltype(zero);
    V sums[Parts] = {};
    for (Index tap = 0; tap < kernel.count; ++tap) {
      for (int part = 0; part < Parts; ++part) {
        sums[part] += row_of(kernel, part, 0)[tap] * load<V>(row_of(input, part, 0) + at + tap);
      }
    }
    for (int part = 1; part < Parts; ++part) sums[0] += sums[part];
    store(output + at, sums[0]);
  });
}

inline void correlate(Planes<const float> input, Planes<const float> kernel, float* output) {
  [[maybe_unused]] const FlushSubnormals flush;
  (input.parts == 1 ? correlate_parts<1> : correlate_parts<3>)(input, kernel, output);
}

}  // namespace cgsws::CGSWS_ISA
