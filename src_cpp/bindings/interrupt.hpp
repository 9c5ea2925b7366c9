// Runs C++ without the GIL, under a time budget, and lets Ctrl-C through.
#pragma once

#include <pybind11/pybind11.h>

#include "common/budget.hpp"

namespace pmc {

// Calls work(budget), which must touch no Python object. `seconds` may be infinite. Returns whether the
// budget expired, or raises what a signal handler raised meanwhile, such as KeyboardInterrupt.
template <class Work>
bool run_interruptibly(double seconds, const Work& work) {
  bool raised = false;
  Budget budget(seconds, [&raised] {
    const pybind11::gil_scoped_acquire hold;
    return raised = PyErr_CheckSignals() != 0;
  });
  {
    const pybind11::gil_scoped_release release;
    work(budget);
  }
  if (raised) throw pybind11::error_already_set();
  return budget.has_expired();
}

}  // namespace pmc
