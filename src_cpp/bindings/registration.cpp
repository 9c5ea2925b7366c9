// pmc_registration._registration.
#include "bindings/arrays.hpp"
#include "bindings/interrupt.hpp"
#include "common/parallel.hpp"
#include "registration/api.hpp"
#include "registration/cloud/keypoints.hpp"
#include "registration/cloud/outskirts.hpp"
#include "registration/search/distinct.hpp"

namespace pmc {

// NumPy would keep an array of arrays nested.
template <>
struct Layout<Matrix> {
  static py::object spec() { return py::make_tuple(Layout<float>::spec(), py::make_tuple(3, 3)); }
};

PMC_RECORD(Pose, PMC_FIELD(rotation), PMC_FIELD(shift));
PMC_RECORD(Patch, PMC_FIELD(point), PMC_FIELD(normal), PMC_FIELD(flatness), PMC_FIELD(sided));
PMC_RECORD(Gate, PMC_FIELD(centre), PMC_FIELD(radius));
PMC_RECORD(Neighbour, PMC_FIELD(index), PMC_FIELD(cost));
PMC_RECORD(Match, PMC_FIELD(source), PMC_FIELD(target), PMC_FIELD(rise));
PMC_RECORD(Hypothesis, PMC_FIELD(pose), PMC_FIELD(support));
PMC_RECORD(Voter, PMC_FIELD(offset), PMC_FIELD(kinds));
PMC_RECORD(Tally, PMC_FIELD(on), PMC_FIELD(beside), PMC_FIELD(seen_through));
PMC_RECORD(Fit, PMC_FIELD(of_source), PMC_FIELD(of_target), PMC_FIELD(tight), PMC_FIELD(rmse),
           PMC_FIELD(holding), PMC_FIELD(weight), PMC_FIELD(holding_rmse), PMC_FIELD(centre),
           PMC_FIELD(extent), PMC_FIELD(information), PMC_FIELD(pulls));
PMC_RECORD(Findings, PMC_FIELD(around), PMC_FIELD(near), PMC_FIELD(close), PMC_FIELD(exact), PMC_FIELD(on),
           PMC_FIELD(flat_near), PMC_FIELD(flat_on), PMC_FIELD(seen), PMC_FIELD(through),
           PMC_FIELD(solid_seen), PMC_FIELD(solid_through), PMC_FIELD(through_cells), PMC_FIELD(overlap),
           PMC_FIELD(extent));
PMC_RECORD(Difference, PMC_FIELD(probes), PMC_FIELD(lead), PMC_FIELD(votes));
PMC_RECORD(Contrast, PMC_FIELD(refuted), PMC_FIELD(unseen), PMC_FIELD(misfit), PMC_FIELD(astray));

namespace {

std::vector<int> checked_indices(Rows<int> rows, int size) {
  for (std::size_t i = 0; i < rows.size; ++i) {
    if (rows.data[i] < 0 || rows.data[i] >= size) throw py::index_error("no such point");
  }
  return {rows.data, rows.data + rows.size};
}

GraphView graph_of(const Bits& bits, const Rows<Match>& matches) {
  const GraphView graph = pmc::graph_of(bits);
  if (std::size_t(graph.size) != matches.size) throw py::value_error("one match a vertex");
  return graph;
}

// Where a laser stood, and its returns.
using Sweeps = std::vector<std::pair<std::array<float, 3>, Rows<Point>>>;

std::vector<Sweep> sweeps_of(const Sweeps& given) {
  std::vector<Sweep> sweeps;
  for (const auto& [at, points] : given)
    sweeps.push_back({{at[0], at[1], 0}, {points.data, points.data + points.size}});
  return sweeps;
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

// Maps each pose to a result, in parallel.
template <class Result, class Work>
py::array for_each_pose(const Rows<Pose>& poses, int chunk, Limits limits, const Work& work) {
  std::vector<Result> results(poses.size);
  run(limits, [&](const RegistrationKernels& kernels, Effort effort) {
    parallel_for(poses.size, chunk, effort.threads, [&](std::size_t begin, std::size_t end) {
      check(effort.budget);
      for (std::size_t i = begin; i < end; ++i) results[i] = work(kernels, poses.data[i]);
    });
  });
  return to_array(results);
}

template <class Scalar>
py::object clean_rows(const py::array_t<Scalar, 0>& rows, std::array<double, 3> centre, Limits limits) {
  if (rows.ndim() != 2 || rows.shape(1) != 3) throw py::value_error("rows of three");
  py::array_t<float> out({rows.shape(0), py::ssize_t{3}});
  Point* points = reinterpret_cast<Point*>(out.mutable_data());
  std::size_t kept = 0;
  run(limits, [&](const RegistrationKernels&, Effort effort) {
    kept = clean<Scalar>(reinterpret_cast<const char*>(rows.data()), rows.shape(0), rows.strides(0),
                         rows.strides(1), {centre[0], centre[1], centre[2]}, points, effort.budget);
  });
  return out[py::slice(0, kept, 1)];
}

void bind_clouds(py::module_& module) {
  module.def("clean", clean_rows<double>, py::arg().noconvert(), py::arg(), py::arg());
  module.def("clean", clean_rows<float>, py::arg().noconvert(), py::arg(), py::arg());
  module.def("count_voxels", [](Rows<Point> points, float voxel) {
    const py::gil_scoped_release release;
    return count_voxels(points.data, points.size, voxel);
  });
  module.def("reach", [](Rows<Point> points, double share) {
    const py::gil_scoped_release release;
    return reach_of(points.data, points.size, share);
  });
  module.def("rays", [](Rows<Vector> points, std::array<double, 3> sensor, std::size_t most) {
    const Rays rays(points.data, points.size, {sensor[0], sensor[1], sensor[2]}, most);
    return py::make_tuple(to_array(rays.rays), to_array(rays.ranges), to_array(rays.farthest));
  });
  module.def("spread", [](Rows<Vector> points) {
    const Spread spread(points.size, [&](std::size_t i) { return points.data[i]; });
    return py::make_tuple(to_array(std::vector{spread.mean})[py::int_(0)],
                          to_array(std::vector(spread.axes.begin(), spread.axes.end())),
                          to_array(std::vector(spread.variances.begin(), spread.variances.end())));
  });
  module.def("downsample", [](Rows<Point> points, float voxel, Limits limits) {
    Voxels voxels;
    run(limits, [&](const RegistrationKernels&, Effort effort) {
      voxels = downsample(points.data, points.size, 1, voxel, effort.budget);
    });
    return to_array(voxels.centroids);
  });

  py::class_<Surface, std::shared_ptr<Surface>>(module, "Surface")
      .def(py::init([](Rows<Point> points, float scale, float voxel, const Sight* laser, Limits limits) {
        if (laser && !laser->in_plane) throw py::value_error("a planar sight, or none");
        std::shared_ptr<Surface> surface;
        run(limits, [&](const RegistrationKernels& kernels, Effort effort) {
          surface =
              std::make_shared<Surface>(downsample(points.data, points.size, scale, voxel, effort.budget),
                                        voxel, laser != nullptr, effort.budget);
          kernels.estimate_normals(*surface, effort);
          if (laser) laser->in_plane->orient(*surface, effort.budget);
        });
        return surface;
      }))
      .def("points",
           [](const Surface& surface) {
             std::vector<Point> points(surface.size);
             for (int i = 0; i < surface.size; ++i) points[i] = surface.points[i];
             return to_array(points);
           })
      .def("__len__", [](const Surface& surface) { return surface.size; })
      .def("patches", [](const Surface& surface) { return to_array(surface.patches); })
      .def("chances",
           [](const Surface& surface, double wanted) { return to_array(keypoint_chances(surface, wanted)); })
      .def("keypoints",
           [](const Surface& surface, double wanted) {
             std::vector<int> rows;
             {
               const py::gil_scoped_release release;
               rows = draw_keypoints(keypoint_chances(surface, wanted));
             }
             return to_array(rows);
           })
      .def("neighbours", [](const Surface& surface) { return to_array(surface.neighbours); })
      .def("describe", [](const Surface& surface, Rows<int> indices, float radius, Limits limits) {
        const std::vector<int> keypoints = checked_indices(indices, surface.size);
        std::vector<Descriptor> descriptors(keypoints.size());
        run(limits, [&](const RegistrationKernels& kernels, Effort effort) {
          (surface.planar ? kernels.describe_in_plane : kernels.describe)(
              surface, keypoints.data(), keypoints.size(), radius, effort, descriptors.data());
        });
        return to_array(descriptors);
      });

  py::class_<Sight, std::shared_ptr<Sight>>(module, "Sight")
      .def(py::init([](Rows<Point> points, std::array<float, 3> sensor, float scale, Limits limits) {
        std::shared_ptr<Sight> image;
        run(limits, [&](const RegistrationKernels& kernels, Effort effort) {
          image = std::make_shared<Sight>(kernels.sight_of(
              points.data, points.size, {sensor[0], sensor[1], sensor[2]}, scale, effort.budget));
        });
        return image;
      }))
      .def_static(
          "of_sweeps",
          [](const Sweeps& given, std::array<float, 3> sensor, float scale, Limits limits) {
            const std::vector<Sweep> sweeps = sweeps_of(given);
            std::shared_ptr<Sight> sight;
            run(limits, [&](const RegistrationKernels&, Effort effort) {
              sight = std::make_shared<Sight>(
                  Sight{Point{sensor[0], sensor[1], 0} * scale, {}, FreeSpace(sweeps, scale, effort.budget)});
            });
            return sight;
          })
      .def_static("of_cells", [](Rows<std::int8_t> depths, int columns, Rows<Pose> to_cells) {
        if (columns < 1 || to_cells.size != 1) throw py::value_error("some columns, and one pose");
        return std::make_shared<Sight>(Sight{
            {0, 0, 0}, {}, FreeSpace({depths.data, depths.data + depths.size}, columns, to_cells.data[0])});
      });
  module.attr("DEPTH_STEPS") = FreeSpace::kSteps;
  module.def("outline", [](const Sweeps& given, float voxel, Limits limits) {
    const std::vector<Sweep> sweeps = sweeps_of(given);
    std::vector<Point> points;
    run(limits, [&](const RegistrationKernels&, Effort effort) {
      for (const Sweep& sweep : sweeps) {
        const std::vector<Point> some = outline_of(sweep, voxel, effort.budget);
        points.insert(points.end(), some.begin(), some.end());
      }
    });
    return to_array(points);
  });

  py::class_<Occupancy>(module, "Occupancy").def(py::init([](const Surface& surface, Limits limits) {
    std::unique_ptr<Occupancy> grid;
    run(limits, [&](const RegistrationKernels&, Effort effort) {
      grid = std::make_unique<Occupancy>(surface, effort.budget);
    });
    return grid;
  }));

  py::class_<NearestTable, std::shared_ptr<NearestTable>>(module, "NearestTable")
      .def(py::init([](const Surface& surface, Limits limits) {
        std::shared_ptr<NearestTable> table;
        run(limits, [&](const RegistrationKernels&, Effort effort) {
          table = std::make_shared<NearestTable>(surface, effort.budget);
        });
        return table;
      }));

  py::class_<Model>(module, "Model")
      .def(py::init([](std::shared_ptr<NearestTable> table, std::shared_ptr<Surface> fine,
                       std::shared_ptr<Sight> view, Rows<int> indices, Rows<float> weights, Limits limits) {
        if (weights.size != indices.size) throw py::value_error("one weight a probe");
        if (!table || !fine || !view) throw py::value_error("a model needs a table, a surface and a view");
        const std::vector<int> probes = checked_indices(indices, table->patches.size());
        auto model = std::make_unique<Model>(Model{table, fine, view});
        run(limits, [&](const RegistrationKernels& kernels, Effort effort) {
          kernels.place_probes(*model, probes, weights.data, effort.budget);
        });
        return model;
      }))
      .def_property_readonly("sensor",
                             [](const Model& model) { return to_array(std::vector{model.sight->sensor}); })
      .def("probes", [](const Model& model) { return to_array(model.fine_probes); })
      .def_property_readonly("fine_probe_count", [](const Model& model) { return model.fine_probes.size(); });
}

void bind_matches(py::module_& module) {
  using Side = std::tuple<Rows<Descriptor>, int, Rows<Gate>, Rows<Point>>;
  module.def("nearest_descriptors", [](const std::array<Side, 2>& sides, Limits limits) {
    std::vector<Neighbour> found[2];
    Seekers seekers[2];
    for (int side = 0; side < 2; ++side) {
      const auto& [descriptors, k, gates, places] = sides[side];
      if (k < 0 || places.size != descriptors.size || (gates.size && gates.size != places.size))
        throw py::value_error("one place a descriptor, and one gate or none");
      found[side].resize(descriptors.size * k);
      seekers[side] = {descriptors.data, int(descriptors.size), k, gates.size ? gates.data : nullptr,
                       places.data,      found[side].data()};
    }
    const int first = seekers[0].k == 0;
    if (seekers[first].k == 0) throw py::value_error("neither side seeks");
    run(limits, [&](const RegistrationKernels& kernels, Effort effort) {
      kernels.nearest_descriptors(seekers[first], seekers[1 - first], effort);
    });
    return py::make_tuple(to_array(found[0]), to_array(found[1]));
  });
  module.def("fill_compatibility_graph", [](Rows<Match> matches, std::array<float, 3> rules, bool planar,
                                            Bits& bits, Limits limits) {
    const GraphView graph = graph_of(bits, matches);
    std::uint64_t* out = bits.mutable_data();
    run(limits, [&](const RegistrationKernels& kernels, Effort effort) {
      kernels.compatibility_graph(matches.data, matches.size, {rules[0], rules[1], rules[2], planar}, effort,
                                  out, graph.stride);
    });
  });
  module.def("draw_hypotheses", [](Rows<Match> matches, const Bits& bits, Rows<int> vertices, int seeds,
                                   float tolerance, bool planar, Limits limits) {
    const GraphView graph = graph_of(bits, matches);
    const std::vector<int> clique = checked_indices(vertices, graph.size);
    std::vector<Hypothesis> drawn;
    run(limits, [&](const RegistrationKernels& kernels, Effort effort) {
      drawn = kernels.draw_hypotheses(graph, matches.data, clique, seeds, tolerance, planar, effort);
    });
    return to_array(drawn);
  });
}

void bind_poses(py::module_& module) {
  using Kernels = const RegistrationKernels&;
  module.def("count_on", [](const Model& other, Rows<Patch> patches, Rows<Pose> poses, Limits limits) {
    return for_each_pose<float>(poses, 1, limits, [&](Kernels kernels, const Pose& pose) {
      return kernels.count_on(other, patches.data, patches.size, pose);
    });
  });
  module.def("distinct", [](Rows<Pose> poses, Rows<int> order, Rows<Point> landmarks, bool backwards,
                            float apart, std::size_t most) {
    return to_array(distinct_poses(poses.data, checked_indices(order, poses.size),
                                   {landmarks.data, landmarks.data + landmarks.size}, backwards, apart,
                                   most));
  });
  module.def("is_proper", [](Rows<Pose> poses) {
    py::array_t<bool> found(poses.size);
    for (std::size_t i = 0; i < poses.size; ++i) {
      const Matrix& rows = poses.data[i].rotation;
      found.mutable_data()[i] = rows[0].cross(rows[1]).dot(rows[2]) > 0;
    }
    return found;
  });
  module.def("rarest", [](Rows<Tally> tallies) {
    std::vector<double> found;
    for (std::size_t i = 0; i < tallies.size; ++i) found.push_back(tallies.data[i].rarest());
    return to_array(found);
  });
  module.def("screen", [](const Model& source, const Model& target, Rows<Pose> poses, Limits limits) {
    return for_each_pose<float>(poses, 32, limits, [&](Kernels kernels, const Pose& pose) {
      return kernels.screen(source, target, pose);
    });
  });
  module.def("align_coarsely", [](const Model& source, const Model& target, Rows<Pose> poses, Limits limits) {
    return for_each_pose<Pose>(poses, 1, limits, [&](Kernels kernels, const Pose& pose) {
      return kernels.align_coarsely(source, target, pose);
    });
  });
  module.def("tally", [](const Model& source, const Model& target, Rows<Pose> poses, Limits limits) {
    return for_each_pose<Tally>(poses, 1, limits, [&](Kernels kernels, const Pose& pose) {
      return kernels.tally(source, target, pose);
    });
  });
  module.def("find_shifts",
             [](const Model& own, const Occupancy& other, Rows<Pose> poses, int most, Limits limits) {
               std::vector<std::vector<Hypothesis>> each(poses.size);
               run(limits, [&](Kernels kernels, Effort effort) {
                 parallel_for(poses.size, 1, effort.threads, [&](std::size_t i, std::size_t) {
                   each[i] = kernels.find_shifts(own, other, poses.data[i], most, effort.budget);
                 });
               });
               std::vector<Hypothesis> all;
               for (const auto& some : each) all.insert(all.end(), some.begin(), some.end());
               return to_array(all);
             });
  module.def("inspect", [](const Model& smaller, const Model& larger, Rows<Pose> poses, Limits limits) {
    if (poses.size > kMostInspected) throw py::value_error("too many poses");
    Inspection found;
    run(limits, [&](Kernels kernels, Effort effort) {
      found = kernels.inspect(smaller, larger, poses.data, poses.size, effort);
    });
    return py::make_tuple(to_array(found.findings), to_array(found.contrasts));
  });
  module.def("misfits", [](const Model& scan, const Model& map, Rows<Pose> poses, Limits limits) {
    std::vector<Misfits> found(poses.size);
    run(limits, [&](Kernels kernels, Effort effort) {
      parallel_for(poses.size, 1, effort.threads, [&](std::size_t i, std::size_t) {
        check(effort.budget);
        found[i] = kernels.misfits(scan, map, poses.data[i]);
      });
    });
    py::list each;
    for (const Misfits& one : found)
      each.append(py::make_tuple(to_array(one.added), to_array(one.astray), to_array(one.through)));
    return each;
  });
  module.def("poll", [](Rows<std::uint8_t> cells, Rows<std::int64_t> firsts, Rows<Voter> voters, int count,
                        Limits limits) {
    constexpr std::int64_t kBlock = Occupancy::kBlock;
    if (count < 1 || count > kMostVoters || voters.size % count)
      throw py::value_error("whole turns of voters");
    if (cells.size < 2 * kBlock) throw py::value_error("a block of margin at each end");
    std::vector<std::uint8_t> votes(firsts.size * kBlock);
    run(limits, [&](Kernels kernels, Effort effort) {
      parallel_for(firsts.size, 16, effort.threads, [&](std::size_t begin, std::size_t end) {
        check(effort.budget);
        for (std::size_t i = begin; i < end; ++i) {
          kernels.poll_row(cells.data + kBlock, cells.size - 2 * kBlock, firsts.data[i] - kBlock, voters.data,
                           count, voters.size / count, votes.data() + i * kBlock);
        }
      });
    });
    return to_array(votes);
  });
  module.def("align_finely", [](const Model& source, const Model& target, Rows<Pose> given, Limits limits) {
    if (given.size != 1) throw py::value_error("one pose");
    std::vector<Pose> pose{given.data[0]};
    std::vector<Fit> fit;
    run(limits, [&](Kernels kernels, Effort effort) {
      fit = {fit_of(kernels.align_finely(source, target, pose[0], effort), effort.budget)};
    });
    return py::make_tuple(to_array(pose), to_array(fit));
  });
}

}  // namespace
}  // namespace pmc

PYBIND11_MODULE(_registration, module) {
  module.attr("POSE") = pmc::dtype_of<pmc::Pose>();
  module.attr("GATE") = pmc::dtype_of<pmc::Gate>();
  module.attr("MATCH") = pmc::dtype_of<pmc::Match>();
  module.attr("TALLY") = pmc::dtype_of<pmc::Tally>();
  module.attr("VOTER") = pmc::dtype_of<pmc::Voter>();
  module.attr("MOST_VOTERS") = pmc::kMostVoters;
  module.attr("ROW") = pmc::Occupancy::kBlock;
  module.attr("MOST_INSPECTED") = pmc::kMostInspected;
  pmc::bind_clouds(module);
  pmc::bind_matches(module);
  pmc::bind_poses(module);
}
