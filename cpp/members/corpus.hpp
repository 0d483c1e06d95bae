// What a member learns from: excerpts of a signal, end to end.
#pragma once

#include "base/span.hpp"
#include "base/variates.hpp"

namespace cgsws {

class Corpus {
 public:
  explicit Corpus(Index window) : window_(window) {}

  // It must hold a window.
  void add(Span<const float> excerpt) {
    runs_.push_back(Range{0, excerpt.size() - window_ + 1}.shifted(size_of(signal_)));
    places_ += runs_.back().size();
    signal_.insert(signal_.end(), excerpt.begin(), excerpt.end());
  }

  [[nodiscard]] const float* data() const { return signal_.data(); }
  [[nodiscard]] Index size() const { return size_of(signal_); }

  // At how many places a window can start.
  [[nodiscard]] Index places() const { return places_; }

  // One start at random from each of up to `most` equal parts. A fixed stride could lock on to a
  // period of the signal.
  [[nodiscard]] Buffer<Index> sample(Index most, Random& random) const {
    Buffer<Index> chosen(std::min(most, places_));
    const double part = static_cast<double>(places_) / static_cast<double>(chosen.size());
    auto run = runs_.begin();
    for (Index k = 0, passed = 0; k < size_of(chosen); ++k) {
      const double place = (static_cast<double>(k) + random.uniform()) * part;
      const Index number = std::min(static_cast<Index>(place), places_ - 1);
      while (number - passed >= run->size()) passed += run++->size();
      chosen[k] = run->begin + number - passed;
    }
    return chosen;
  }

 private:
  Index window_, places_ = 0;
  Buffer<float> signal_;
  std::vector<Range> runs_;  // of the places
};

}  // namespace cgsws
