// Calling a kernel from Python, within limits and with checked arguments.
#pragma once

#include "bindings/interrupt.hpp"
#include "bindings/registration/records.hpp"

namespace pmc {

inline std::vector<int> checked_indices(Rows<int> rows, int size) {
  for (std::size_t i = 0; i < rows.size; ++i) {
    if (rows.data[i] < 0 || rows.data[i] >= size) throw py::index_error("no such point");
  }
  return {rows.data, rows.data + rows.size};
}

// Threads, and the seconds left.
using Limits = std::pair<int, double>;

// Calls work(kernels, effort) without the GIL. Raises TimeoutError if the time runs out.
template <class Work>
void run(Limits limits, const Work& work) {
  const RegistrationKernels& kernels = registration_kernels(vector_path());
  bool finished = false;
  run_interruptibly(limits.second, [&](Budget& budget) {
    try {
      work(kernels, Effort{limits.first, budget});
      finished = true;
    } catch (const OutOfTime&) {
    }
  });
  if (finished) return;
  PyErr_SetString(PyExc_TimeoutError, "the time budget ran out");
  throw py::error_already_set();
}

}  // namespace pmc
