// Views of arrays, and ranges of indices.
#pragma once

#include <algorithm>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

#include "base/plain.hpp"
#include "base/stop.hpp"

namespace cgsws {

// The indices from `begin` up to `end`. They may be negative.
struct Range {
  Index begin = 0, end = 0;

  [[nodiscard]] Index size() const { return end - begin; }
  [[nodiscard]] bool contains(Index k) const { return begin <= k && k < end; }
  [[nodiscard]] Range shifted(Index by) const { return {begin + by, end + by}; }
  [[nodiscard]] Range widened(Index by) const { return {begin - by, end + by}; }
  [[nodiscard]] Range within(Range other) const {
    const Index first = std::clamp(begin, other.begin, other.end);
    return {first, std::clamp(end, first, other.end)};
  }
};

template <class T>
class Span {
 public:
  Span() = default;
  Span(T* data, Index size) : data_(data), size_(size) {}
  template <class Container, class = std::enable_if_t<std::is_convertible_v<
                                 decltype(std::declval<Container&>().data()), T*>>>
  Span(Container&& items)  // NOLINT(bugprone-forwarding-reference-overload)
      : data_(items.data()), size_(static_cast<Index>(items.size())) {}

  [[nodiscard]] T* data() const { return data_; }
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }
  [[nodiscard]] T* begin() const { return data_; }
  [[nodiscard]] T* end() const { return data_ + size_; }
  T& operator[](Index k) const { return data_[k]; }
  [[nodiscard]] Span slice(Range range) const { return {data_ + range.begin, range.size()}; }

 private:
  T* data_ = nullptr;
  Index size_ = 0;
};

template <class T>
struct UninitialisedAllocator : std::allocator<T> {
  template <class U>
  struct rebind {
    using other = UninitialisedAllocator<U>;
  };
  // A step on a whole long signal starts here, where it must be ready for an exception anyway.
  T* allocate(std::size_t count) {
    if (count >= std::size_t{1} << 18) heed_stop();
    return std::allocator<T>::allocate(count);
  }
  template <class U>
  void construct(U* /*place*/) {}
  template <class U, class Value>
  void construct(U* place, Value&& value) {
    *place = std::forward<Value>(value);
  }
};

// A vector of numbers that are not zeroed, unless a value is given.
template <class T>
using Buffer = std::vector<T, UninitialisedAllocator<T>>;

// One flag per sample.
using Mask = Buffer<std::uint8_t>;

template <class Container>
Index size_of(const Container& items) {
  return static_cast<Index>(items.size());
}

// Each run of consecutive indices in `range` for which `holds` is true.
template <class Test>
std::vector<Range> runs_of(Range range, const Test& holds) {
  std::vector<Range> runs;
  for (Index k = range.begin; k < range.end; ++k) {
    const Index begin = k;
    while (k < range.end && holds(k)) ++k;
    if (k > begin) runs.push_back({begin, k});
  }
  return runs;
}

inline Index divide_up(Index count, Index step) { return (count + step - 1) / step; }
inline Index round_up(Index count, Index step) { return divide_up(count, step) * step; }

}  // namespace cgsws
