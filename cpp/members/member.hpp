// What the blend asks of a member: one way to estimate a signal under unit white noise.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "base/archive.hpp"
#include "base/job.hpp"
#include "base/span.hpp"

namespace cgsws {

using Excerpts = std::vector<Span<const float>>;

class Member {
 public:
  virtual ~Member() = default;

  // A second call starts from what the first one learnt. Each excerpt holds at least two windows.
  virtual void learn(const Excerpts& excerpts, Job& job) = 0;

  // Writes the samples less their estimate. `y` holds reach() more samples at either end. Unless
  // its span is empty, also writes the estimate's variance, but for that of a window's mean.
  virtual void apply(Span<const float> y, Span<float> residual, Span<float> variance) const = 0;

  // The estimate of a sample reads no farther than this.
  [[nodiscard]] virtual Index reach() const = 0;

  virtual void save(Archive archive) const = 0;
  virtual void load(const Archive& archive) = 0;
};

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
