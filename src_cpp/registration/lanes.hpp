// kFloatLanes points at once, and the nearest-point search built on that.
#pragma once

#include "common/simd.hpp"
#include "registration/cloud/surface.hpp"

namespace pmc::PMC_PATH {

struct Lanes {
  Floats x, y, z;

  static Lanes at(const Columns& columns, int first) {
    return {load<Floats>(&columns.x[first]), load<Floats>(&columns.y[first]),
            load<Floats>(&columns.z[first])};
  }
  static Lanes all(Point p) { return {splat(p.x), splat(p.y), splat(p.z)}; }

  Lanes operator-(const Lanes& b) const { return {x - b.x, y - b.y, z - b.z}; }
  Lanes operator*(Floats s) const { return {x * s, y * s, z * s}; }
  Floats dot(const Lanes& b) const { return multiply_add(x, b.x, multiply_add(y, b.y, z * b.z)); }
  Floats squared() const { return dot(*this); }
};

// The index of the point nearest to p within `radius`, or -1.
inline int nearest_point(const Surface& surface, Point p, float radius) {
  const Box place{p, p};
  const Lanes query = Lanes::all(p);
  float limit = radius * radius;
  int nearest = -1, waiting = 0;
  std::pair<int, float> stack[64];  // the tree has one level a bit of the Morton code at most
  if (surface.size > 0) stack[waiting++] = {0, 0.f};
  while (waiting > 0) {
    auto [at, gap] = stack[--waiting];
    while (gap <= limit && !surface.nodes[at].is_leaf()) {
      const int left = at + 1, right = surface.nodes[left].after;
      const float to_left = surface.nodes[left].box.squared_gap(place);
      const float to_right = surface.nodes[right].box.squared_gap(place);
      at = to_left <= to_right ? left : right;
      gap = std::min(to_left, to_right);
      stack[waiting] = {left + right - at, std::max(to_left, to_right)};
      waiting += stack[waiting].second <= limit;
    }
    if (!(gap <= limit)) continue;
    const Run run = surface.nodes[at].run;
    for (int first = run.begin; first < run.end; first += kFloatLanes) {
      const Floats squared = (Lanes::at(surface.points, first) - query).squared();
      for (Word near = at_most(squared, splat(limit)) & ((Word{1} << (run.end - first)) - 1); near;
           near &= near - 1) {
        const int lane = __builtin_ctzll(near);
        nearest = squared[lane] <= limit ? first + lane : nearest;
        limit = std::min(limit, float(squared[lane]));
      }
    }
  }
  return nearest;
}

}  // namespace pmc::PMC_PATH
