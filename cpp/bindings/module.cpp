// cgsws._core, and how a call leaves the interpreter and comes back.
#include <atomic>
#include <thread>

#include "bindings/common.hpp"

namespace cgsws {
namespace {

// Once Python is exiting, it ends any daemon thread that asks for the GIL by unwinding its stack.
// That aborts the process if it reaches a destructor or an OpenMP region, so the thread stays here
// until the process is gone. `step` must not throw.
template <class Step>
void or_park(const Step& step) {
  struct Parking {
    bool needed = true;
    ~Parking() {
      while (needed) std::this_thread::sleep_for(std::chrono::hours(1));  // NOLINT(*-infinite-loop)
    }
  } parking;
  step();
  parking.needed = false;
}

// Windows ends such a thread without unwinding, and frees a stack that its team is still reading.
// So Python's exit first lets the check-ins end, and no other thread begins one afterwards.
std::atomic<int> checking_in{0};
std::atomic<std::thread::id> exiting_thread{std::thread::id()};

void end_check_ins() {
  constexpr int kMostMilliseconds = 1000;  // a report may never return
  exiting_thread = std::this_thread::get_id();
  const py::gil_scoped_release release;
  for (int waited = 0; waited < kMostMilliseconds && checking_in > 0; ++waited)
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

bool may_check_in() {
  const std::thread::id exiting = exiting_thread;
  return exiting == std::thread::id() || exiting == std::this_thread::get_id();
}

// A Python error is set.
struct Interrupted : std::exception {};

// Takes the GIL for a moment. False if a signal's handler or `report` has raised.
bool check_in(PyThreadState* thread, PyObject* report, double fraction) {
  bool is_fine = true;
  ++checking_in;
  or_park([&] {
    if (!may_check_in()) return;
    PyEval_RestoreThread(thread);
    is_fine = PyErr_Occurred() == nullptr && PyErr_CheckSignals() == 0;
    if (is_fine && report != Py_None) {
      PyObject* result = PyObject_CallFunction(report, "d", fraction);
      is_fine = result != nullptr;
      Py_XDECREF(result);
    }
    PyEval_SaveThread();
  });
  --checking_in;
  return is_fine;
}

}  // namespace

void compute(int threads, const py::object& report, const std::function<void(Job&)>& work) {
  require(threads > 0, "expected at least one thread");
  std::exception_ptr failure;
  PyThreadState* thread = PyEval_SaveThread();
  try {
    const auto tell = [&](double fraction) {
      if (!check_in(thread, report.ptr(), fraction)) throw Interrupted();
    };
    Progress progress(tell, !report.is_none());
    const OnDuty duty(&progress);
    Job job(threads, &progress);
    work(job);
  } catch (...) {
    failure = std::current_exception();
  }
  or_park([&] { PyEval_RestoreThread(thread); });
  if (PyErr_Occurred() != nullptr) throw py::error_already_set();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace cgsws

PYBIND11_MODULE(_core, m) {
  cgsws::survive_forks();
  pybind11::module_::import("atexit").attr("register")(
      pybind11::cpp_function(cgsws::end_check_ins));
  m.attr("compiler") = __VERSION__;
  m.def("has_openmp", cgsws::has_openmp);
  m.def("usable_cores", cgsws::usable_cores);
  m.def("openmp_thread_limit", cgsws::openmp_thread_limit);
  cgsws::bind_kernels(m);
  cgsws::bind_wavelet(m);
  cgsws::bind_noise(m);
  cgsws::bind_pipeline(m);
  cgsws::bind_joint(m);
}
