// What the blend asks of a member: one way to estimate a signal under unit white noise.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "base/archive.hpp"
#include "base/job.hpp"
#include "members/corpus.hpp"

namespace cgsws {

class Member {
 public:
  virtual ~Member() = default;

  // First for the blend's trial, where it may learn and apply more roughly. Then, if it has earned
  // weight, once more, starting from there.
  virtual void learn(const Corpus& corpus, bool is_trial, Job& job) = 0;

  // Writes the samples less their estimate. `y` holds reach() more samples at either end. Unless
  // its span is empty, also writes the estimate's variance, but for that of a window's mean.
  virtual void apply(Span<const float> y, Span<float> residual, Span<float> variance) const = 0;

  // The estimate of a sample reads no farther than this.
  [[nodiscard]] virtual Index reach() const = 0;

  virtual void save(Archive archive) const = 0;
  virtual void load(const Archive& archive) = 0;
};

// Where overlapping windows start, from the second on.
inline Buffer<Index> multiples_below(Index step, Index end) {
  Buffer<Index> starts((end - 1) / step);
  for (Index k = 0; k < size_of(starts); ++k) starts[k] = (k + 1) * step;
  return starts;
}

// A member sees windows of `length` samples, after the signal has lost its finest `octave` bands
// and been decimated to match.
struct Scale {
  Index length;
  int octave;
};

// A kind of member, and the scales at which the blend tries it.
struct Family {
  std::string name;
  std::vector<Scale> scales;
  Index least_windows;  // a scale is tried only if the excerpts hold so many of its windows
  int needs_signal_in;  // and if the wavelets find signal in so many of its finest bands, or zero
  float fading;         // it yields to the wavelets over this share of a window at a signal's ends
  std::unique_ptr<Member> (*create)(Index length);
};

// Every family but the wavelets, which the blend starts from.
const std::vector<Family>& families();

}  // namespace cgsws
