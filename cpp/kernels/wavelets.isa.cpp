// The wavelets' kernels. Compiled once per instruction set, with CGSWS_ISA naming it.
#include "kernels/filters.hpp"
#include "kernels/shrink.hpp"
#include "kernels/sweep.hpp"

namespace cgsws::CGSWS_ISA {

extern const Kernels kKernels = {
    kLanes, analyse<float>, analyse<double>, synthesise<float>, synthesise<double>, correlate,
    sweep,  shrink,         moments,         deviate,           variates,
};

}  // namespace cgsws::CGSWS_ISA
