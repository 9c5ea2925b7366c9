// Normals by principal components. The points of one leaf share a search, and each takes a vector lane.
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

inline Planes fit_planes(const Lanes& centres, const std::vector<Point>& candidates, int count, float radius,
                         bool planar) {
  Floats n{};
  Lanes sum{};
  Symmetric c{};
  for (int i = 0; i < count; ++i) {
    const Lanes d = Lanes::all(candidates[i]) - centres;
    const Floats inside = d.squared() <= radius * radius ? splat(1) : Floats{};
    const Lanes e = d * inside;
    n += inside;
    sum = {sum.x + e.x, sum.y + e.y, sum.z + e.z};
    c = {multiply_add(e.x, d.x, c.xx), multiply_add(e.x, d.y, c.xy), multiply_add(e.x, d.z, c.xz),
         multiply_add(e.y, d.y, c.yy), multiply_add(e.y, d.z, c.yz), multiply_add(e.z, d.z, c.zz)};
  }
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

// The neighbourhood grows where the cloud is sparse, or shows a single scan line.
inline void estimate_normals(Surface& surface, Effort effort) {
  constexpr float kEnoughBreadth = 0.08f;
  const bool is_coarse_line = surface.planar && surface.voxel >= 1;  // its noise is averaged out already
  const float radii[] = {is_coarse_line ? 1.7f : 2.0f, 3.2f};        // voxels
  const float enough_neighbours = is_coarse_line ? 3 : 6;
  parallel_for(surface.leaves.size(), 64, effort.threads, [&](std::size_t begin, std::size_t end) {
    check(effort.budget);
    std::vector<Run> runs;
    std::vector<Point> candidates;
    for (std::size_t leaf = begin; leaf < end; ++leaf) {
      const Surface::Node& node = surface.nodes[surface.leaves[leaf]];
      surface.runs_near(node.box, radii[1] * surface.voxel, 2 * Surface::kLeafSize, runs);
      const Lanes low = Lanes::all(node.box.low), high = Lanes::all(node.box.high);
      Word unsettled = (Word{1} << (node.run.end - node.run.begin)) - 1;
      for (int pass = 0; pass < 2 && unsettled; ++pass) {
        const float radius = radii[pass] * surface.voxel;
        int count = 0;
        for (const Run run : runs) {
          if (int(candidates.size()) < count + run.end - run.begin)
            candidates.resize(2 * (count + run.end - run.begin));
          for (int first = run.begin; first < run.end; first += kFloatLanes) {
            const Lanes p = Lanes::at(surface.points, first), a = low - p, b = p - high;
            const Lanes gap{larger(larger(a.x, b.x), Floats{}), larger(larger(a.y, b.y), Floats{}),
                            larger(larger(a.z, b.z), Floats{})};
            Word near = at_most(gap.squared(), splat(radius * radius));
            near &= (Word{1} << std::min(run.end - first, kFloatLanes)) - 1;
            for (; near; near &= near - 1)
              candidates[count++] = surface.points[first + __builtin_ctzll(near)];
          }
        }
        for (int offset = 0; offset < Surface::kLeafSize; offset += kFloatLanes) {
          const Word wanted = unsettled >> offset & ((Word{1} << kFloatLanes) - 1);
          if (!wanted) continue;
          const int first = node.run.begin + offset;
          const Planes planes =
              fit_planes(Lanes::at(surface.points, first), candidates, count, radius, surface.planar);
          for (Word rest = wanted; rest; rest &= rest - 1) {
            const int lane = __builtin_ctzll(rest);
            surface.normals.set(first + lane,
                                {planes.normal.x[lane], planes.normal.y[lane], planes.normal.z[lane]});
            surface.flatness[first + lane] = planes.flatness[lane];
            if (pass == 0) surface.neighbours[first + lane] = planes.neighbours[lane];
          }
          unsettled &= ~((at_most(splat(enough_neighbours), planes.neighbours) &
                          at_most(splat(kEnoughBreadth), planes.breadth))
                         << offset);
        }
      }
    }
  });
}

}  // namespace pmc::PMC_PATH
