// pmc_registration._clique. The Python layer checks what users pass; this checks what memory safety needs.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <map>
#include <string>

#include "bindings/interrupt.hpp"
#include "clique/api.hpp"

namespace py = pybind11;

namespace pmc {
namespace {

using Points = py::array_t<double, py::array::c_style>;
using Bits = py::array_t<std::uint64_t, py::array::c_style>;

GraphView view_of(const Bits& bits) {
  if (bits.ndim() != 2 || bits.shape(0) > kMaxVertices || bits.shape(1) % 8 ||
      64 * bits.shape(1) < bits.shape(0)) {
    throw py::value_error("not the bit matrix of a graph");
  }
  return {bits.data(), int(bits.shape(0)), std::size_t(bits.shape(1))};
}

bool fill_consistency_graph(const Points& x, const Points& y, double epsilon, int threads, double seconds,
                            Bits& bits) {
  const GraphView graph = view_of(bits);
  if (x.size() != 3 * graph.size || y.size() != x.size()) throw py::value_error("one match a vertex");
  const CliqueKernels& kernels = clique_kernels(vector_path());
  std::uint64_t* out = bits.mutable_data();
  return run_interruptibly(seconds, [&](Budget& budget) {
    kernels.consistency_graph(x.data(), y.data(), graph.size, epsilon, threads, budget, out, graph.stride);
  });
}

Techniques all_but(const std::vector<std::string>& names) {
  Techniques on;
  const std::map<std::string, bool*> switches = {
      {"pivot", &on.pivot},     {"local_search", &on.local_search}, {"root_colours", &on.root_colours},
      {"reorder", &on.reorder}, {"reductions", &on.reductions},     {"propagation", &on.propagation}};
  for (const std::string& name : names) {
    if (!switches.count(name)) throw py::value_error("no technique is called " + name);
    *switches.at(name) = false;
  }
  return on;
}

py::tuple max_clique(const Bits& bits, double seconds, std::int64_t steps, int threads,
                     const std::vector<std::string>& without) {
  const GraphView graph = view_of(bits);
  const SolveOptions options{steps, std::max(threads, 1), all_but(without)};
  const CliqueKernels& kernels = clique_kernels(vector_path());
  Solution found;
  const bool expired =
      run_interruptibly(seconds, [&](Budget& budget) { found = kernels.max_clique(graph, options, budget); });
  py::array_t<std::int64_t> vertices(found.vertices.size());
  std::copy(found.vertices.begin(), found.vertices.end(), vertices.mutable_data());
  return py::make_tuple(vertices, found.upper_bound, found.steps, expired);
}

}  // namespace
}  // namespace pmc

PYBIND11_MODULE(_clique, module) {
  using namespace pmc;
  module.attr("MAX_VERTICES") = kMaxVertices;
  module.def("fill_consistency_graph", fill_consistency_graph);
  module.def("max_clique", max_clique);
  module.def("edge_count",
             [](const Bits& bits) { return clique_kernels(vector_path()).edge_count(view_of(bits)); });
  module.def("vector_path", [] {
    const char* names[] = {"portable", "avx2", "avx512"};
    return names[int(vector_path())];
  });
}
