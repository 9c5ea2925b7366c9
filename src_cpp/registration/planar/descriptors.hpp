// Describes the walls round a keypoint in a plane: where they lie, and which way they run, as seen from its
// own wall. Bearings count in half turns, so a normal's sign does not matter, but a mirror image differs.
#pragma once

#include "registration/cloud/descriptors.hpp"

namespace pmc::PMC_PATH {

inline void describe_in_plane(const Surface& surface, const int* keypoints, int count, float radius,
                              const Point*, Effort effort, Descriptor* out) {
  constexpr int kRings = 4, kBearings = 8, kWays = 4;
  static_assert(kRings * kBearings * kWays == kDescriptorBytes);
  constexpr float kOwnWall = 0.3f;  // the weight of what merely continues it, which every wall has
  std::vector<Run> runs;
  for (int k = 0; k < count; ++k) {
    if (k % 64 == 0) check(effort.budget);
    const Patch key = surface.patches[keypoints[k]];
    const auto seen = [&](Point p) { return Point{p.cross(key.normal).z, p.dot(key.normal), 0}; };
    float sums[kDescriptorBytes] = {};
    surface.runs_near({key.point, key.point}, radius, Surface::kLeafSize, runs);
    for (const Run run : runs) {
      for (int i = run.begin; i < run.end; ++i) {
        const Point arm = seen(surface.points[i] - key.point);
        if (arm.squared() >= radius * radius || i == keypoints[k]) continue;
        const Point normal = seen(surface.patches[i].normal);
        const int way = int(bearing_of(normal) * (2 * kWays / kFullTurn) + 0.5f) % kWays;
        // Shared between the two nearest rings and bearings, so that a small translation changes little.
        const float ring = std::clamp(arm.norm() * (kRings / radius) - 0.5f, 0.f, kRings - 1.001f);
        const float bearing = bearing_of(arm) * (2 * kBearings / kFullTurn);
        const int r = ring, b = bearing;
        const float weight = std::abs(arm.y) < 0.5f ? kOwnWall : 1, outer = ring - r, next = bearing - b;
        for (const int step : {0, 1}) {
          float* cell = sums + (way * kBearings + (b + step) % kBearings) * kRings + r;
          const float share = weight * (step ? next : 1 - next);
          cell[0] += share * (1 - outer), cell[1] += share * outer;
        }
      }
    }
    out[k] = roots_of(sums);
  }
}

}  // namespace pmc::PMC_PATH
