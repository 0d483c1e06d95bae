#include "kernels/dispatch.hpp"

#include <algorithm>
#include <atomic>
#include <stdexcept>

namespace cgsws {
namespace {

std::atomic<int>& selection() {
  static std::atomic<int> selected{static_cast<int>(supported_simd().size()) - 1};
  return selected;
}

}  // namespace

std::vector<std::string> supported_simd() {
  std::vector<std::string> supported{"baseline"};
#ifdef __x86_64__
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return supported;
  supported.emplace_back("avx2");
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl")) {
    supported.emplace_back("avx512");
  }
#endif
  return supported;
}

int active_simd() { return selection().load(); }

void select_simd(const std::string& name) {
  const std::vector<std::string> supported = supported_simd();
  const auto found = std::find(supported.begin(), supported.end(), name);
  if (found == supported.end()) {
    throw std::invalid_argument("this CPU cannot run the kernels '" + name + "'");
  }
  selection().store(static_cast<int>(found - supported.begin()));
}

}  // namespace cgsws
