// A downsampled cloud with normals, and a tree of boxes over it.
#pragma once

#include "registration/cloud/voxels.hpp"

namespace pmc {

// Points as one array an axis, with room for a vector load at the last one.
struct Columns {
  static constexpr int kPadding = 64;
  std::vector<float> x, y, z;

  explicit Columns(std::size_t size = 0) : x(size + kPadding), y(size + kPadding), z(size + kPadding) {}
  Point operator[](int i) const { return {x[i], y[i], z[i]}; }
  void set(int i, Point p) { x[i] = p.x, y[i] = p.y, z[i] = p.z; }
};

struct Box {
  Point low, high;

  void include(const Box& other) {
    low = {std::min(low.x, other.low.x), std::min(low.y, other.low.y), std::min(low.z, other.low.z)};
    high = {std::max(high.x, other.high.x), std::max(high.y, other.high.y), std::max(high.z, other.high.z)};
  }

  float squared_gap(const Box& other) const {
    const Point a = low - other.high, b = other.low - high;
    const auto gap = [](float below, float above) {
      const float wider = below > above ? below : above;
      return wider + std::abs(wider);  // twice its positive part, without a branch
    };
    return 0.25f * Point{gap(a.x, b.x), gap(a.y, b.y), gap(a.z, b.z)}.squared();
  }
};

// A piece of surface.
struct Patch {
  Point point, normal;  // the normal's sign means nothing, unless it is sided
  float flatness;       // 1 on a plane, 0 on a line or in a bush, where the normal means little
  float sided;          // 1 if it was seen only from where the normal points, and 0 if that is not known
};

inline Patch moved(const Pose& pose, const Patch& patch) {
  return {pose(patch.point), pose.rotate(patch.normal), patch.flatness, patch.sided};
}

constexpr float kGrazing = 0.15f;  // the sine of an angle below which noise may put the sensor on either side

// With its normal towards the sensor. At a grazing angle it is not sided.
inline Patch facing(const Patch& patch, Point sensor) {
  const Point ray = sensor - patch.point;
  const float along = ray.dot(patch.normal);
  return {patch.point, patch.normal * std::copysign(1.f, along), patch.flatness,
          float(along * along > kGrazing * kGrazing * ray.squared())};
}

struct Surface {
  static constexpr int kLeafSize = 32;

  struct Node {
    Box box;
    Run run;
    int after;  // the next node outside this subtree; the first child follows its parent

    bool is_leaf() const { return run.end - run.begin <= kLeafSize; }
  };

  float voxel;
  bool planar;  // curves in z = 0, whose normals lie in it too
  int size;
  std::vector<Patch> patches;     // each in one cache line
  Columns points;                 // theirs again, for vector loads
  std::vector<float> neighbours;  // points within two voxels, itself included
  std::vector<Node> nodes;
  Blocks blocks;

  Surface(Voxels voxels, float voxel_size, bool is_planar, Budget& budget)
      : voxel(voxel_size),
        planar(is_planar),
        size(voxels.codes.size()),
        patches(size),
        points(size),
        neighbours(size),
        blocks(std::move(voxels.blocks)) {
    nodes.reserve(size / 8);
    for (int i = size; i < size + Columns::kPadding; ++i)
      points.set(i, {1e15f, 1e15f, 1e15f});  // near nothing
    if (size > 0) split(voxels, {0, size}, budget);
  }

  // Runs that hold every point within `radius` of the box, and some more. Subtrees of up to `grain` points
  // are taken whole.
  void runs_near(const Box& box, float radius, int grain, std::vector<Run>& runs) const {
    runs.clear();
    for (int at = 0; at < int(nodes.size());) {
      const Node& node = nodes[at];
      if (node.box.squared_gap(box) > radius * radius) {
        at = node.after;
      } else if (node.run.end - node.run.begin > grain) {
        ++at;
      } else {
        if (runs.empty() || runs.back().end != node.run.begin) runs.push_back(node.run);
        runs.back().end = node.run.end;
        at = node.after;
      }
    }
  }

 private:
  // Splits at the highest bit in which the Morton codes differ, as an octree would, one axis at a time.
  Box split(const Voxels& voxels, Run run, Budget& budget) {
    const int at = nodes.size();
    if (at % 1024 == 0) check(budget);
    nodes.push_back({{}, run, 0});
    Box box{voxels.centroids[run.begin], voxels.centroids[run.begin]};
    if (nodes[at].is_leaf()) {
      for (int i = run.begin; i < run.end; ++i) {
        points.set(i, patches[i].point = voxels.centroids[i]);
        box.include({voxels.centroids[i], voxels.centroids[i]});
      }
    } else {
      const std::uint64_t* codes = voxels.codes.data();
      const int level = 63 - __builtin_clzll(codes[run.begin] ^ codes[run.end - 1]);
      const int middle =
          std::lower_bound(codes + run.begin, codes + run.end, codes[run.end - 1] >> level << level) - codes;
      box = split(voxels, {run.begin, middle}, budget);
      box.include(split(voxels, {middle, run.end}, budget));
    }
    nodes[at].box = box;
    nodes[at].after = nodes.size();
    return box;
  }
};

}  // namespace pmc
