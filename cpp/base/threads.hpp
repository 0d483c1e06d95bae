// What the library needs from OpenMP, with stand-ins for a build that has none.
#pragma once

#include <cfenv>

namespace cgsws {

bool has_openmp();

// The cores that the process may use. The calling thread's affinity does not tell: OpenMP pins
// that thread as it loads, if OMP_PROC_BIND or OMP_PLACES is set.
int usable_cores();

// The calling thread's OpenMP limit, as OMP_NUM_THREADS or threadpoolctl set it.
int openmp_thread_limit();

// How many of `wanted` threads a parallel region can have. OpenMP ends the process when it cannot
// start a thread, so this starts them first, where failure can be caught.
int affordable_threads(int wanted);

// Makes OpenMP usable in a forked child. Call once.
void survive_forks();

// Gives the thread the default rounding and no traps, and then puts its flags back as they were.
class DefaultFloatingPoint {
 public:
  DefaultFloatingPoint() {
    std::fegetenv(&saved_);
    std::fesetenv(FE_DFL_ENV);
  }
  ~DefaultFloatingPoint() { std::fesetenv(&saved_); }
  DefaultFloatingPoint(const DefaultFloatingPoint&) = delete;
  DefaultFloatingPoint& operator=(const DefaultFloatingPoint&) = delete;

 private:
  std::fenv_t saved_{};
};

}  // namespace cgsws
