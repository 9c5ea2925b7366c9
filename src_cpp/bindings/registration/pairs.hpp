// The bindings that match two clouds, and test poses between them.
#pragma once

#include "bindings/registration/calls.hpp"
#include "common/parallel.hpp"
#include "registration/search/distinct.hpp"

namespace pmc {

inline GraphView graph_of(const Bits& bits, const Rows<Match>& matches) {
  const GraphView graph = pmc::graph_of(bits);
  if (std::size_t(graph.size) != matches.size) throw py::value_error("one match a vertex");
  return graph;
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

// Poses that are worth a thread, at so many probes each.
inline int chunk_for(int probes) { return 1 + 4000 / std::max(probes, 1); }

inline void bind_matches(py::module_& module) {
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

inline void bind_poses(py::module_& module) {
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
    for (std::size_t i = 0; i < poses.size; ++i) found.mutable_data()[i] = poses.data[i].is_proper();
    return found;
  });
  module.def("rarest", [](Rows<Tally> tallies) {
    std::vector<double> found;
    for (std::size_t i = 0; i < tallies.size; ++i) found.push_back(tallies.data[i].rarest());
    return to_array(found);
  });
  module.def("align_coarsely", [](const Model& source, const Model& target, Rows<Pose> poses, int scouts,
                                  int rounds, Limits limits) {
    return for_each_pose<Pose>(poses, chunk_for(scouts * rounds), limits,
                               [&](Kernels kernels, const Pose& pose) {
                                 return kernels.align_coarsely(source, target, pose, scouts, rounds);
                               });
  });
  module.def("tally", [](const Model& source, const Model& target, Rows<Pose> poses, int scouts, float scale,
                         Limits limits) {
    return for_each_pose<Tally>(poses, scouts ? chunk_for(2 * scouts) : 1, limits,
                                [&](Kernels kernels, const Pose& pose) {
                                  return kernels.tally(source, target, pose, scouts, scale);
                                });
  });
  module.def("find_translations",
             [](const Model& own, const Occupancy& other, Rows<Pose> poses, int most, Limits limits) {
               std::vector<std::vector<Hypothesis>> each(poses.size);
               run(limits, [&](Kernels kernels, Effort effort) {
                 parallel_for(poses.size, 1, effort.threads, [&](std::size_t i, std::size_t) {
                   each[i] = kernels.find_translations(own, other, poses.data[i], most, effort.budget);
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
  module.def("conflicts", [](const Model& scan, const Model& map, Rows<Pose> poses, Limits limits) {
    std::vector<Conflicts> found(poses.size);
    run(limits, [&](Kernels kernels, Effort effort) {
      parallel_for(poses.size, 1, effort.threads, [&](std::size_t i, std::size_t) {
        check(effort.budget);
        found[i] = kernels.conflicts(scan, map, poses.data[i]);
      });
    });
    py::list each;
    for (const Conflicts& one : found)
      each.append(py::make_tuple(to_array(one.added), to_array(one.astray), to_array(one.through)));
    return each;
  });
  module.def("poll", [](Rows<std::uint8_t> cells, Rows<std::int64_t> firsts, Rows<Voter> voters, int count,
                        Limits limits) {
    constexpr std::int64_t kBlock = Occupancy::kBlock;
    if (count < 1 || count > kMostVoters || voters.size % count)
      throw py::value_error("as many voters for each heading");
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

}  // namespace pmc
