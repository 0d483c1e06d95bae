// Vector types and the few operations that differ between instruction sets.
#pragma once

#include "kernels/kernels.hpp"

#ifdef __x86_64__
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#define CGSWS_INLINE inline __attribute__((always_inline))

namespace cgsws::CGSWS_ISA {

// A build may set the width itself, to check the widest layout on a CPU that lacks it.
#ifdef CGSWS_VECTOR_BYTES
constexpr int kBytes = CGSWS_VECTOR_BYTES;
#elif defined(__AVX512F__)
constexpr int kBytes = 64;
#elif defined(__AVX2__)
constexpr int kBytes = 32;
#else
constexpr int kBytes = 16;
#endif
constexpr int kLanes = kBytes / 4;

using Floats = float __attribute__((vector_size(kBytes)));
using Doubles = double __attribute__((vector_size(kBytes)));
using Ints = std::int32_t __attribute__((vector_size(kBytes)));
using Words = std::uint32_t __attribute__((vector_size(kBytes)));

template <class V, class T>
CGSWS_INLINE V load(const T* source) {
  V value;
  __builtin_memcpy(&value, source, sizeof value);
  return value;
}

template <class V, class T>
CGSWS_INLINE void store(T* target, V value) {
  __builtin_memcpy(target, &value, sizeof value);
}

#if defined(__AVX512F__) && !defined(CGSWS_VECTOR_BYTES)
CGSWS_INLINE Floats load_few(const float* source, Index count) {
  return _mm512_maskz_loadu_ps(count > 0 ? (1U << count) - 1 : 0, source);
}

CGSWS_INLINE void store_few(float* target, Floats value, Index count) {
  _mm512_mask_storeu_ps(target, count > 0 ? (1U << count) - 1 : 0, value);
}
#else
// Out of line, so that its vector does not pin the caller's to the stack.
__attribute__((noinline)) inline Floats load_few(const float* source, Index count) {
  Floats value{};
  for (Index i = 0; i < count; ++i) value[i] = source[i];
  return value;
}

__attribute__((noinline)) inline void store_few(float* target, Floats value, Index count) {
  for (Index i = 0; i < count; ++i) target[i] = value[i];
}
#endif

// The first `count` lanes, where that is fewer than all; the others are zero.
CGSWS_INLINE Floats load_some(const float* source, Index count) {
  return __builtin_expect(count, kLanes) >= kLanes ? load<Floats>(source) : load_few(source, count);
}

CGSWS_INLINE void store_some(float* target, Floats value, Index count) {
  __builtin_expect(count, kLanes) >= kLanes ? store(target, value)
                                            : store_few(target, value, count);
}

template <class To, class From>
CGSWS_INLINE To same_bits(From value) {
  return load<To>(&value);
}

CGSWS_INLINE Floats splat(float value) { return value - Floats{}; }
CGSWS_INLINE Floats to_floats(Ints value) { return __builtin_convertvector(value, Floats); }

template <class V>
CGSWS_INLINE V larger(V a, V b) {
  return a > b ? a : b;
}

template <class V>
CGSWS_INLINE V smaller(V a, V b) {
  return a < b ? a : b;
}

CGSWS_INLINE double total(Floats value) {
  double sum = 0;
  for (int i = 0; i < kLanes; ++i) sum += value[i];
  return sum;
}

CGSWS_INLINE Floats lane_numbers() {
  Floats numbers{};
  for (int i = 0; i < kLanes; ++i) numbers[i] = static_cast<float>(i);
  return numbers;
}

// One Newton step takes a 12-bit estimate of 1 / sqrt(x) to 23 bits.
CGSWS_INLINE Floats refine_rsqrt(Floats x, Floats estimate) {
  return estimate * (1.5F - 0.5F * x * estimate * estimate);
}

#if defined(__x86_64__) && !defined(CGSWS_VECTOR_BYTES)
#ifdef __AVX512F__
CGSWS_INLINE Floats smaller(Floats a, Floats b) { return _mm512_maskz_min_ps(0xFFFF, a, b); }
CGSWS_INLINE Floats larger(Floats a, Floats b) { return _mm512_maskz_max_ps(0xFFFF, a, b); }
CGSWS_INLINE Floats sqrt(Floats x) { return _mm512_maskz_sqrt_ps(0xFFFF, x); }
CGSWS_INLINE Floats rsqrt(Floats x) { return refine_rsqrt(x, _mm512_maskz_rsqrt14_ps(0xFFFF, x)); }
CGSWS_INLINE unsigned lane_bits(Ints mask) {
  return _mm512_movepi32_mask(same_bits<__m512i>(mask));
}
#elif defined(__AVX2__)
CGSWS_INLINE Floats smaller(Floats a, Floats b) { return _mm256_min_ps(a, b); }
CGSWS_INLINE Floats larger(Floats a, Floats b) { return _mm256_max_ps(a, b); }
CGSWS_INLINE Floats sqrt(Floats x) { return _mm256_sqrt_ps(x); }
CGSWS_INLINE Floats rsqrt(Floats x) { return refine_rsqrt(x, _mm256_rsqrt_ps(x)); }
CGSWS_INLINE unsigned lane_bits(Ints mask) { return _mm256_movemask_ps(same_bits<__m256>(mask)); }
#else
CGSWS_INLINE Floats smaller(Floats a, Floats b) { return _mm_min_ps(a, b); }
CGSWS_INLINE Floats larger(Floats a, Floats b) { return _mm_max_ps(a, b); }
CGSWS_INLINE Floats sqrt(Floats x) { return _mm_sqrt_ps(x); }
CGSWS_INLINE Floats rsqrt(Floats x) { return refine_rsqrt(x, _mm_rsqrt_ps(x)); }
CGSWS_INLINE unsigned lane_bits(Ints mask) { return _mm_movemask_ps(same_bits<__m128>(mask)); }
#endif
#elif defined(__aarch64__) && !defined(CGSWS_VECTOR_BYTES)
CGSWS_INLINE Floats sqrt(Floats x) { return vsqrtq_f32(x); }
CGSWS_INLINE Floats rsqrt(Floats x) { return 1.0F / sqrt(x); }
CGSWS_INLINE unsigned lane_bits(Ints mask) { return vaddvq_s32(mask & Ints{1, 2, 4, 8}); }
#else
CGSWS_INLINE Floats sqrt(Floats x) {
  for (int i = 0; i < kLanes; ++i) x[i] = __builtin_sqrtf(x[i]);
  return x;
}
CGSWS_INLINE Floats rsqrt(Floats x) { return 1.0F / sqrt(x); }
CGSWS_INLINE unsigned lane_bits(Ints mask) {
  unsigned bits = 0;
  for (int i = 0; i < kLanes; ++i) bits |= mask[i] & (1U << i);
  return bits;
}
#endif

// gather and scatter read and write by index, scatter only the first `count` lanes. list_bits
// writes `first` plus the place of each set bit, and returns their number; it may write one vector
// past them.
#if defined(__AVX512F__) && !defined(CGSWS_VECTOR_BYTES)
CGSWS_INLINE Floats gather(const float* source, const std::uint32_t* indices) {
  return _mm512_mask_i32gather_ps(Floats{}, 0xFFFF, load<__m512i>(indices), source, 4);
}

CGSWS_INLINE void scatter(float* target, const std::uint32_t* indices, Floats value, Index count) {
  const unsigned lanes = (1U << smaller<Index>(count, kLanes)) - 1;
  _mm512_mask_i32scatter_ps(target, lanes, load<__m512i>(indices), value, 4);
}

CGSWS_INLINE Index list_bits(std::uint64_t bits, Index first, std::uint32_t* output) {
  Ints places =
      Ints{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15} + static_cast<int>(first);
  Index count = 0;
  if (bits == 0) return 0;
  for (int done = 0; done < 64; done += kLanes, places += kLanes) {
    const auto lanes = static_cast<std::uint16_t>(bits >> done);
    store(output + count, _mm512_maskz_compress_epi32(lanes, same_bits<__m512i>(places)));
    count += __builtin_popcount(lanes);
  }
  return count;
}
#else
CGSWS_INLINE Floats gather(const float* source, const std::uint32_t* indices) {
  Floats value{};
  for (int i = 0; i < kLanes; ++i) value[i] = source[indices[i]];
  return value;
}

CGSWS_INLINE void scatter(float* target, const std::uint32_t* indices, Floats value, Index count) {
  for (Index i = 0; i < smaller<Index>(count, kLanes); ++i) target[indices[i]] = value[i];
}

CGSWS_INLINE Index list_bits(std::uint64_t bits, Index first, std::uint32_t* output) {
  Index count = 0;
  for (; bits != 0; bits &= bits - 1) output[count++] = first + __builtin_ctzll(bits);
  return count;
}
#endif

CGSWS_INLINE bool any(Ints mask) { return lane_bits(mask) != 0; }

// Subnormal numbers cost x86 CPUs a hundred cycles each and mean nothing here, so a kernel
// flushes them to zero while it runs. Traps are masked, since unused lanes may overflow.
class [[maybe_unused]] FlushSubnormals {
#ifdef __x86_64__
 public:
  FlushSubnormals() : saved_(_mm_getcsr()) { _mm_setcsr(kFlushAndMask); }
  ~FlushSubnormals() { _mm_setcsr(saved_); }
  FlushSubnormals(const FlushSubnormals&) = delete;
  FlushSubnormals& operator=(const FlushSubnormals&) = delete;

 private:
  static constexpr unsigned kFlushAndMask = 0x9FC0;
  unsigned saved_;
#endif
};

}  // namespace cgsws::CGSWS_ISA
