// pmc_registration._clique. The Python layer checks what users pass; this checks what memory safety needs.
#include <map>
#include <string>

#include "bindings/arrays.hpp"
#include "bindings/interrupt.hpp"

namespace pmc {
namespace {

using Points = py::array_t<double, py::array::c_style>;

bool fill_consistency_graph(const Points& x, const Points& y, double epsilon, int threads, double seconds,
                            Bits& bits) {
  const GraphView graph = graph_of(bits);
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
  const GraphView graph = graph_of(bits);
  const SolveOptions options{steps, std::max(threads, 1), all_but(without)};
  const CliqueKernels& kernels = clique_kernels(vector_path());
  Solution found;
  const bool expired =
      run_interruptibly(seconds, [&](Budget& budget) { found = kernels.max_clique(graph, options, budget); });
  return py::make_tuple(to_array(found.vertices), found.upper_bound, found.steps, expired);
}

}  // namespace
}  // namespace pmc

PYBIND11_MODULE(_clique, module) {
  using namespace pmc;
  module.attr("MAX_VERTICES") = kMaxVertices;
  module.def("fill_consistency_graph", fill_consistency_graph);
  module.def("max_clique", max_clique);
  module.def("edge_count",
             [](const Bits& bits) { return clique_kernels(vector_path()).edge_count(graph_of(bits)); });
  module.def("vector_path", [] {
    const char* names[] = {"portable", "neon", "avx2", "avx512"};
    return names[int(vector_path())];
  });
}
