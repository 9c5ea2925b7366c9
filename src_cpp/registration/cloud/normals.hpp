// Normals by principal components. Nearby points share a search, and each takes a vector lane.
#pragma once

#include "registration/lanes.hpp"

namespace pmc::PMC_PATH {

// Symmetric 3 x 3 matrices, one a lane.
struct Symmetric {
  Floats xx, xy, xz, yy, yz, zz;

  Floats trace() const { return xx + yy + zz; }
  Lanes row_x() const { return {xx, xy, xz}; }
  Lanes row_y() const { return {xy, yy, yz}; }
  Lanes row_z() const { return {xz, yz, zz}; }

  Symmetric with_unit_trace() const {
    const Floats s = 1 / larger(trace(), splat(1e-20f));
    return {xx * s, xy * s, xz * s, yy * s, yz * s, zz * s};
  }
  Symmetric adjugate() const {
    return {yy * zz - yz * yz, xz * yz - xy * zz, xy * yz - xz * yy,
            xx * zz - xz * xz, xy * xz - xx * yz, xx * yy - xy * xy};
  }
  Symmetric squared() const {
    const Lanes x = row_x(), y = row_y(), z = row_z();
    return {x.dot(x), x.dot(y), x.dot(z), y.dot(y), y.dot(z), z.dot(z)};
  }
};

struct Planes {
  Lanes normal;
  Floats flatness, neighbours;
  Floats breadth;  // the second eigenvalue as a share of all three: 0 on a line
};

// In a plane: the normal of the line through `n` points with the scatter `c`.
inline Planes fit_lines(const Symmetric& c, Floats n) {
  const Floats half = (c.xx - c.yy) / 2, spread = rough_root(half * half + c.xy * c.xy + 1e-12f);
  const Floats mean = (c.xx + c.yy) / 2, along = magnitude(half) + spread;
  Lanes normal{half > 0 ? -c.xy : along, half > 0 ? along : -c.xy, Floats{}};
  normal = normal * rough_inverse_root(normal.squared());
  normal = normal * (1.5f - 0.5f * normal.squared());
  const Floats trust = smaller((n - 1) / 2, splat(1));  // two points always lie on a line
  return {normal, larger(1 - 5 * larger(mean - spread, Floats{}) / (mean + spread), Floats{}) * trust, n,
          splat(1)};
}

inline Planes fit_planes(const Lanes& centres, const Columns& points, const int* rows, int count,
                         float radius, bool planar) {
  Ints neighbours{};
  Lanes sum{};
  Symmetric c{};
  for (int i = 0; i < count; ++i) {
    const Lanes d = Lanes::all(points[rows[i]]) - centres;
    const Ints inside = d.squared() <= radius * radius;
    const Lanes e{where(inside, d.x), where(inside, d.y), where(inside, d.z)};
    neighbours -= inside, sum = sum + e;
    c = {multiply_add(e.x, e.x, c.xx), multiply_add(e.x, e.y, c.xy), multiply_add(e.x, e.z, c.xz),
         multiply_add(e.y, e.y, c.yy), multiply_add(e.y, e.z, c.yz), multiply_add(e.z, e.z, c.zz)};
  }
  const Floats n = to_floats(neighbours);
  const Lanes mean = sum * (1 / larger(n, splat(1)));
  const float floor = 1e-3f * radius * radius;  // keeps a lone point or an exact line well defined
  c = Symmetric{c.xx - sum.x * mean.x + floor, c.xy - sum.x * mean.y, c.xz - sum.x * mean.z,
                c.yy - sum.y * mean.y + floor, c.yz - sum.y * mean.z, c.zz - sum.z * mean.z + floor}
          .with_unit_trace();
  if (planar) return fit_lines(c, n);

  // The least eigenvector of c is the greatest of its adjugate, which repeated squaring brings out.
  Symmetric power = c.adjugate();
  const Floats pair_products = power.trace();
  for (int i = 0; i < 4; ++i) power = power.with_unit_trace().squared();
  const Ints use_y = power.yy > power.xx, use_z = power.zz > larger(power.xx, power.yy);
  const auto pick = [&](Floats x, Floats y, Floats z) { return use_z ? z : use_y ? y : x; };
  Lanes normal{pick(power.xx, power.xy, power.xz), pick(power.xy, power.yy, power.yz),
               pick(power.xz, power.yz, power.zz)};
  normal = normal * rough_inverse_root(normal.squared());
  normal = normal * (1.5f - 0.5f * normal.squared());  // one Newton step makes the length exact

  const Floats least = normal.dot({c.row_x().dot(normal), c.row_y().dot(normal), c.row_z().dot(normal)});
  const Floats half = (1 - least) / 2;
  const Floats spread2 = larger(half * half - pair_products + 2 * least * half, splat(1e-12f));
  const Floats middle = larger(half - rough_root(spread2), least);
  // Two or three points always lie on a plane, so few neighbours earn little trust.
  const Floats trust = smaller(larger((n - 3) / 3, Floats{}), splat(1)) * smaller(middle * 10, splat(1));
  return {normal, larger(1 - 3 * least / middle, Floats{}) * trust, n, middle};
}

// Lists in `rows` the points of the runs that lie within `radius` of the box. Returns how many.
inline int list_near(const Columns& points, const std::vector<Run>& runs, const Box& box, float radius,
                     std::vector<int>& rows) {
  std::size_t room = kFloatLanes;
  for (const Run run : runs) room += run.end - run.begin;
  if (rows.size() < room) rows.resize(2 * room);
  int* end = rows.data();
  for (const Run run : runs) {
    for (int first = run.begin; first < run.end; first += kFloatLanes) {
      const Ints near = Lanes::at(points, first).squared_gap(box) <= radius * radius;
      end = append_lanes(end, mask_of(near & within(first, run.end)), first);
    }
  }
  return end - rows.data();
}

// The neighbourhood grows where the cloud is sparse, or shows a single scan line.
inline void estimate_normals(Surface& surface, Effort effort) {
  constexpr int kGroup = 128;  // points at most, that share a walk down the tree
  constexpr float kEnoughBreadth = 0.08f;
  const bool is_coarse_line = surface.planar && surface.voxel >= 1;  // its noise is averaged out already
  const float radii[] = {is_coarse_line ? 1.7f : 2.0f, 3.2f};        // voxels
  const float enough_neighbours = is_coarse_line ? 3 : 6;
  std::vector<int> groups;
  for (int at = 0; at < int(surface.nodes.size());) {
    const Surface::Node& node = surface.nodes[at];
    const bool is_group = node.run.end - node.run.begin <= kGroup;
    if (is_group) groups.push_back(at);
    at = is_group ? node.after : at + 1;
  }
  parallel_for(groups.size(), 16, effort.threads, [&](std::size_t begin, std::size_t end) {
    check(effort.budget);
    std::vector<Run> runs, all(1);
    std::vector<int> rows;
    Columns around;
    for (std::size_t group = begin; group < end; ++group) {
      const Surface::Node& node = surface.nodes[groups[group]];
      surface.runs_near(node.box, radii[1] * surface.voxel, 2 * Surface::kLeafSize, runs);
      all[0].end = list_near(surface.points, runs, node.box, radii[1] * surface.voxel, rows);
      if (int(around.x.size()) < all[0].end + Columns::kPadding) around = Columns(2 * all[0].end);
      for (int i = 0; i < all[0].end; ++i) around.set(i, surface.points[rows[i]]);

      int unsettled[kGroup + kFloatLanes], count = node.run.end - node.run.begin;
      std::iota(std::begin(unsettled), std::end(unsettled), node.run.begin);
      for (int pass = 0; pass < 2; ++pass) {
        const float radius = radii[pass] * surface.voxel;
        int left = 0;
        for (int first = 0; first < count; first += kFloatLanes) {
          const Ints own = within(first, count) ? load<Ints>(unsettled + first) : unsettled[first] + Ints{};
          const Lanes centres = Patches::at(surface.patches.data(), own).point;
          const int near = list_near(around, all, centres.box(), radius, rows);
          const Planes planes = fit_planes(centres, around, rows.data(), near, radius, surface.planar);
          const Ints settled = (planes.neighbours >= enough_neighbours) & (planes.breadth >= kEnoughBreadth);
          for (int lane = 0; lane < std::min(kFloatLanes, count - first); ++lane) {
            Patch& patch = surface.patches[own[lane]];
            patch.normal = planes.normal[lane], patch.flatness = planes.flatness[lane];
            if (pass == 0) surface.neighbours[own[lane]] = planes.neighbours[lane];
            unsettled[left] = own[lane];
            left += 1 + settled[lane];
          }
        }
        count = left;
      }
    }
  });
}

}  // namespace pmc::PMC_PATH
