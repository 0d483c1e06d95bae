// Chooses the instruction set whose kernels run.
#pragma once

#include <string>
#include <vector>

#include "kernels/kernels.hpp"

namespace cgsws {

// The instruction sets that this CPU can run, slowest first.
std::vector<std::string> supported_simd();

// A place in that list: the last, unless select_simd has said otherwise.
int active_simd();

// Throws std::invalid_argument unless `name` is supported.
void select_simd(const std::string& name);

#ifdef __x86_64__
#define CGSWS_TABLES(table) {&baseline::table, &avx2::table, &avx512::table}
#else
#define CGSWS_TABLES(table) {&baseline::table}
#endif

// Defines `function`, which gives the active one of the tables that a *.isa.cpp file defines.
#define CGSWS_DISPATCH(Type, table, function)              \
  namespace baseline {                                     \
  extern const Type table;                                 \
  }                                                        \
  namespace avx2 {                                         \
  extern const Type table;                                 \
  }                                                        \
  namespace avx512 {                                       \
  extern const Type table;                                 \
  }                                                        \
  inline const Type& function() {                          \
    constexpr const Type* kTables[] = CGSWS_TABLES(table); \
    return *kTables[active_simd()];                        \
  }

CGSWS_DISPATCH(Kernels, kKernels, active_kernels)

}  // namespace cgsws
