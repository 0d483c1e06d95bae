// The caller's arrays, which are read and written a window at a time.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstring>
#include <stdexcept>

#include "base/span.hpp"

namespace cgsws {

// Floats or doubles at any stride, for the positions `held` of a signal.
struct Column {
  char* data = nullptr;
  Index stride = 0;  // in bytes
  bool single = false;
  Range held;

  explicit operator bool() const { return data != nullptr; }

  template <class T>
  void read(Range range, T* values) const {
    const char* first = place(range);
    single ? load<float>(first, range.size(), values) : load<double>(first, range.size(), values);
  }

  template <class T>
  void write(Range range, const T* values) const {
    char* first = place(range);
    single ? store<float>(values, range.size(), first) : store<double>(values, range.size(), first);
  }

 private:
  [[nodiscard]] char* place(Range range) const {
    if (range.begin < held.begin || range.end > held.end) {
      throw std::invalid_argument("the array does not hold the samples that are needed");
    }
    return data + (range.begin - held.begin) * stride;
  }

  template <class Stored, class T>
  void load(const char* first, Index count, T* values) const {
    if (std::is_same_v<Stored, T> && stride == sizeof(T))
      return void(std::memcpy(values, first, count * sizeof(T)));
    const auto copy = [&](Index step) {
      for (Index k = 0; k < count; ++k) {
        Stored value = 0;
        std::memcpy(&value, first + k * step, sizeof value);  // NumPy's arrays may be unaligned
        values[k] = static_cast<T>(value);
      }
    };
    stride == sizeof(Stored) ? copy(sizeof(Stored)) : copy(stride);  // the first is vectorised
  }

  template <class Stored, class T>
  void store(const T* values, Index count, char* first) const {
    if (std::is_same_v<Stored, T> && stride == sizeof(T))
      return void(std::memcpy(first, values, count * sizeof(T)));
    const auto copy = [&](Index step) {
      for (Index k = 0; k < count; ++k) {
        const auto value = static_cast<Stored>(values[k]);
        std::memcpy(first + k * step, &value, sizeof value);
      }
    };
    stride == sizeof(Stored) ? copy(sizeof(Stored)) : copy(stride);
  }
};

// Consecutive samples of a signal.
struct Observations {
  Range range;
  Buffer<double> values;   // NaN marks a gap
  Buffer<float> weights;   // each sample's precision over that of the noise model; empty for ones
  Buffer<double> times{};  // rising, in steps; empty where they are the samples' places

  [[nodiscard]] Index observed() const {
    return std::count_if(values.begin(), values.end(), [](double v) { return !std::isnan(v); });
  }
};

struct Signal {
  Column samples, weights;
  Index length = 0;
  Column times{};  // absent where they are even

  // Past its ends, the signal is taken as periodic.
  [[nodiscard]] Observations read(Range range) const {
    Observations window{range, Buffer<double>(range.size()),
                        Buffer<float>(weights ? range.size() : 0)};
    const bool is_held = range.within(samples.held).size() == range.size();
    for (Index done = 0; done < range.size();) {
      const Index begin = is_held ? range.begin : ((range.begin + done) % length + length) % length;
      const Index left = range.size() - done;
      const Range piece{begin, is_held ? range.end : std::min(begin + left, length)};
      samples.read(piece, &window.values[done]);
      if (weights) weights.read(piece, &window.weights[done]);
      done += piece.size();
    }
    if (times) read_times(window);
    return window;
  }

 private:
  // A periodic signal comes round again one usual step after its last time.
  void read_times(Observations& window) const {
    const Range range = window.range, inner = range.within({0, length});
    window.times.resize(range.size());
    times.read(inner, &window.times[inner.begin - range.begin]);
    for (Index k = range.begin; k < range.end && inner.size() < range.size(); ++k) {
      if (inner.contains(k)) continue;
      double ends[2], own = 0;
      times.read({0, 1}, ends), times.read({length - 1, length}, ends + 1);
      times.read(Range{0, 1}.shifted((k + length) % length), &own);
      window.times[k - range.begin] = own + (k < 0 ? -1 : 1) * (ends[1] - ends[0] + 1);
    }
  }
};

}  // namespace cgsws
