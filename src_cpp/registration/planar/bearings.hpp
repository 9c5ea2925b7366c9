// The rays of a laser that scans one plane, z = 0, in the order of their bearings.
#pragma once

#include "registration/cloud/voxels.hpp"

namespace pmc {

constexpr float kFullTurn = 6.2831853f;

// The returns of one sweep, and where the laser stood.
struct Sweep {
  Point sensor;
  std::vector<Point> points;
};

// From 0 to a full turn, and right to a quarter of a degree, which is smooth enough for tables and sorting.
inline float bearing_of(Point ray) {
  const float x = std::abs(ray.x), y = std::abs(ray.y), slope = std::min(x, y) / std::max({x, y, 1e-30f});
  float angle = slope * (kFullTurn / 8 + 0.273f * (1 - slope));
  angle = y > x ? kFullTurn / 4 - angle : angle;
  angle = ray.x < 0 ? kFullTurn / 2 - angle : angle;
  return ray.y < 0 ? kFullTurn - angle : angle;
}

// The sweep's points, and more along the straight walls between them. A wall that the rays graze is a few
// lone points, which would have no normal and fit only where two lasers coincide.
std::vector<Point> outline_of(const Sweep& sweep, float voxel, Budget& budget);

}  // namespace pmc
