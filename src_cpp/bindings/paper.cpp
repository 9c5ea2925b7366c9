// The module pmc_registration._paper: the paper's algorithms as printed, its baseline and its descriptor.
#include "bindings/arrays.hpp"
#include "bindings/interrupt.hpp"
#include "paper/pfh.hpp"
#include "paper/ransac.hpp"
#include "paper/search.hpp"

namespace pmc::paper {
namespace {

template <void (*algorithm)(Search&)>
py::tuple solve(const Bits& bits, double seconds, std::int64_t step_budget) {
  const Graph graph{graph_of(bits)};
  Vertices clique;
  int upper_bound = 0;
  std::int64_t steps = 0;
  const bool timed_out = run_interruptibly(seconds, [&](Budget& budget) {
    Search search(graph, budget, step_budget);
    search.run(algorithm);
    clique = search.R_best, upper_bound = search.upper_bound, steps = search.steps;
  });
  return py::make_tuple(to_array(clique), upper_bound, steps, timed_out);
}

py::tuple find_consensus(Rows<Vector> x, Rows<Vector> y, double threshold, std::uint64_t seed, double seconds,
                         std::int64_t most_samples) {
  if (x.size != y.size) throw py::value_error("one target a source");
  Consensus found;
  run_interruptibly(seconds, [&](Budget& budget) {
    found = ransac(x.data, y.data, x.size, threshold, seed, budget, most_samples);
  });
  return py::make_tuple(to_array(found.inliers), found.confident);
}

py::array_t<double> describe(Rows<Vector> points, Rows<Vector> normals) {
  if (points.size != normals.size) throw py::value_error("one normal a point");
  Histogram histogram;
  {
    const py::gil_scoped_release release;
    histogram = point_feature_histogram(points.data, normals.data, points.size);
  }
  return py::array_t<double>(static_cast<py::ssize_t>(histogram.size()), histogram.data());
}

}  // namespace
}  // namespace pmc::paper

PYBIND11_MODULE(_paper, module) {
  namespace paper = pmc::paper;
  module.attr("PFH_BINS") = paper::Histogram().size();
  module.def("basic_bnb", &paper::solve<paper::basic_bnb>);
  module.def("mcq", &paper::solve<paper::mcq>);
  module.def("pmc", &paper::solve<paper::pmc>);
  module.def("ransac", &paper::find_consensus);
  module.def("point_feature_histogram", &paper::describe);
}
