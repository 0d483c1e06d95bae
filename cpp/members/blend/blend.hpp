// Blends the wavelets' estimate with the other members', octave by octave. All under unit white
// noise.
#pragma once

#include <cstdint>
#include <functional>

#include "members/member.hpp"

namespace cgsws {

struct Ensemble;

using Excerpts = std::vector<Span<const float>>;

// Writes `y` less the wavelets' estimate. Several threads may call it at once.
using Residual = std::function<void(Span<const float> y, Span<float> residual, Job job)>;

class Blend {
 public:
  // One kind of member's weight in each band, finest first.
  struct Share {
    std::string name;
    std::vector<double> bands;
  };

  // The wavelets alone.
  Blend();

  // Excerpts that `are_cut` from a longer signal have no real ends.
  static Blend learn(const Excerpts& excerpts, bool are_cut, const Residual& wavelets,
                     std::uint64_t key, Job& job);

  // Turns the wavelets' residual of `y` into the blend's, and their variance unless it is empty.
  void improve(Span<const float> y, Span<float> residual, Span<float> variance,
               Job job = Job()) const;

  // How far the result for a sample reads; zero for the wavelets alone. Blocks with such a halo
  // agree with the whole signal, if they start at multiples of 1,024.
  [[nodiscard]] Index reach() const;

  // Whether the other members take over most of the wavelets' error.
  [[nodiscard]] bool outweighs_wavelets() const;

  // The wavelets come first. Each band's shares sum to one.
  [[nodiscard]] std::vector<Share> shares() const;

  void save(Archive archive) const;
  static Blend load(const Archive& archive);

 private:
  explicit Blend(Ensemble ensemble);

  std::shared_ptr<const Ensemble> ensemble_;
};

}  // namespace cgsws
