// The bindings that describe one cloud.
#pragma once

#include "bindings/registration/calls.hpp"
#include "registration/cloud/keypoints.hpp"
#include "registration/cloud/outskirts.hpp"

namespace pmc {

// Where a laser stood, and its returns.
using Sweeps = std::vector<std::pair<std::array<float, 3>, Rows<Point>>>;

inline std::vector<Sweep> sweeps_of(const Sweeps& given) {
  std::vector<Sweep> sweeps;
  for (const auto& [at, points] : given)
    sweeps.push_back({{at[0], at[1], 0}, {points.data, points.data + points.size}});
  return sweeps;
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

inline void bind_clouds(py::module_& module) {
  module.def("clean", clean_rows<double>, py::arg().noconvert(), py::arg(), py::arg());
  module.def("clean", clean_rows<float>, py::arg().noconvert(), py::arg(), py::arg());
  module.def("count_voxels", [](Rows<Point> points, float voxel) {
    const py::gil_scoped_release release;
    return count_voxels(points.data, points.size, voxel);
  });
  module.def("half_extent", [](Rows<Point> points, double share) {
    const py::gil_scoped_release release;
    return half_extent(points.data, points.size, share);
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
      .def(py::init([](Rows<Point> points, float scale, float voxel, const Visibility* laser, Limits limits) {
        if (laser && !laser->in_plane) throw py::value_error("a planar visibility, or none");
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
      .def("describe", [](const Surface& surface, Rows<int> indices, float radius, Rows<Point> sensor,
                          Limits limits) {
        const std::vector<int> keypoints = checked_indices(indices, surface.size);
        std::vector<Descriptor> descriptors(keypoints.size());
        run(limits, [&](const RegistrationKernels& kernels, Effort effort) {
          (surface.planar ? kernels.describe_in_plane : kernels.describe)(
              surface, keypoints.data(), keypoints.size(), radius, sensor.size ? sensor.data : nullptr,
              effort, descriptors.data());
        });
        std::vector<Patch> patches;
        for (const int row : keypoints)
          patches.push_back(sensor.size ? facing(surface.patches[row], *sensor.data) : surface.patches[row]);
        return py::make_tuple(to_array(patches), to_array(descriptors));
      });

  py::class_<Visibility, std::shared_ptr<Visibility>>(module, "Visibility")
      .def(py::init([](Rows<Point> points, std::array<float, 3> sensor, float scale, Limits limits) {
        std::shared_ptr<Visibility> image;
        run(limits, [&](const RegistrationKernels& kernels, Effort effort) {
          image = std::make_shared<Visibility>(kernels.visibility_of(
              points.data, points.size, {sensor[0], sensor[1], sensor[2]}, scale, effort.budget));
        });
        return image;
      }))
      .def_static(
          "of_sweeps",
          [](const Sweeps& given, std::array<float, 3> sensor, float scale, Limits limits) {
            const std::vector<Sweep> sweeps = sweeps_of(given);
            std::shared_ptr<Visibility> visibility;
            run(limits, [&](const RegistrationKernels&, Effort effort) {
              visibility = std::make_shared<Visibility>(Visibility{
                  Point{sensor[0], sensor[1], 0} * scale, {}, FreeSpace(sweeps, scale, effort.budget)});
            });
            return visibility;
          })
      .def_static("of_cells", [](Rows<std::int8_t> depths, int columns, Rows<Pose> to_cells) {
        if (columns < 1 || to_cells.size != 1) throw py::value_error("some columns, and one pose");
        return std::make_shared<Visibility>(Visibility{
            {0, 0, 0}, {}, FreeSpace({depths.data, depths.data + depths.size}, columns, to_cells.data[0])});
      });
  module.def("observe", [](Rows<Point> returns, std::array<float, 3> sensor, std::array<float, 4> sizes,
                           Rows<Point> points, Limits limits) {
    const auto [radius, least_pixels, reach, depth] = sizes;
    const Observer observer{returns.data, int(returns.size), {sensor[0], sensor[1], sensor[2]},
                            radius,       least_pixels,      reach,
                            depth};
    std::vector<Observation> found;
    run(limits, [&](const RegistrationKernels& kernels, Effort effort) {
      found = kernels.observe(observer, points.data, points.size, effort.budget);
    });
    return to_array(found);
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
                       std::shared_ptr<Visibility> view, Rows<int> indices, Rows<float> weights,
                       Limits limits) {
        if (weights.size != indices.size) throw py::value_error("one weight a probe");
        if (!table || !fine || !view) throw py::value_error("a model needs a table, a surface and a view");
        const std::vector<int> probes = checked_indices(indices, table->patches.size());
        auto model = std::make_unique<Model>(Model{table, fine, view});
        run(limits, [&](const RegistrationKernels& kernels, Effort effort) {
          kernels.place_probes(*model, probes, weights.data, effort.budget);
        });
        return model;
      }))
      .def_property_readonly(
          "sensor", [](const Model& model) { return to_array(std::vector{model.visibility->sensor}); })
      .def("probes", [](const Model& model) { return to_array(model.fine_probes); })
      .def_property_readonly("fine_probe_count", [](const Model& model) { return model.fine_probes.size(); });
}

}  // namespace pmc
