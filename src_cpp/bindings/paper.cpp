// The module pmc_registration._paper: the paper's algorithms as printed, its baseline and its descriptor.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <climits>
#include <cstdint>
#include <stdexcept>

#include "bindings/interrupt.hpp"
#include "paper/pfh.hpp"
#include "paper/ransac.hpp"
#include "paper/search.hpp"

namespace py = pybind11;

namespace pmc::paper {
namespace {

using Bits = py::array_t<std::uint64_t, py::array::c_style>;
using Points = py::array_t<double, py::array::c_style | py::array::forcecast>;

py::array_t<std::int64_t> sorted_array(Vertices indices) {
  std::sort(indices.begin(), indices.end());
  py::array_t<std::int64_t> array(static_cast<py::ssize_t>(indices.size()));
  std::copy(indices.begin(), indices.end(), array.mutable_data());
  return array;
}

const Vector3* rows(const Points& points) { return reinterpret_cast<const Vector3*>(points.data()); }

std::size_t common_length(const Points& a, const Points& b) {
  const bool alike = a.ndim() == 2 && b.ndim() == 2 && a.shape(0) == b.shape(0) && a.shape(0) <= INT_MAX;
  if (!alike || a.shape(1) != 3 || b.shape(1) != 3) throw std::invalid_argument("wants two (N, 3) arrays");
  return a.shape(0);
}

template <void (*algorithm)(Search&)>
py::tuple solve(const Bits& bits, double seconds, std::int64_t step_budget) {
  if (bits.ndim() != 2 || bits.shape(0) > 64 * bits.shape(1))
    throw std::invalid_argument("wants a bit a pair");
  const Graph graph{bits.data(), static_cast<int>(bits.shape(0)), static_cast<std::size_t>(bits.shape(1))};
  Vertices clique;
  int upper_bound = 0;
  std::int64_t steps = 0;
  const bool timed_out = run_interruptibly(seconds, [&](Budget& budget) {
    Search search(graph, budget, step_budget);
    search.run(algorithm);
    clique = search.R_best, upper_bound = search.upper_bound, steps = search.steps;
  });
  return py::make_tuple(sorted_array(clique), upper_bound, steps, timed_out);
}

py::tuple find_consensus(const Points& x, const Points& y, double threshold, std::uint64_t seed,
                         double seconds, std::int64_t most_samples) {
  const std::size_t count = common_length(x, y);
  Consensus found;
  run_interruptibly(seconds, [&](Budget& budget) {
    found = ransac(rows(x), rows(y), count, threshold, seed, budget, most_samples);
  });
  return py::make_tuple(sorted_array(found.inliers), found.confident);
}

py::array_t<double> describe(const Points& points, const Points& normals) {
  const std::size_t count = common_length(points, normals);
  Histogram histogram;
  {
    const py::gil_scoped_release release;
    histogram = point_feature_histogram(rows(points), rows(normals), count);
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
