#include "members/fourier/fourier.hpp"
#include "members/member.hpp"
#include "members/shapes/shapes.hpp"

namespace cgsws {

const std::vector<Family>& families() {
  static const std::vector<Family> all = {
      shapes_family(),
      fourier_family(),
  };
  return all;
}

}  // namespace cgsws
