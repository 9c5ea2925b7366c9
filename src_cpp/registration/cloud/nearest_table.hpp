// Two tables that answer in constant time: what lies near a point, and whether the sensor saw through it.
#pragma once

#include <limits>

#include "registration/cloud/surface.hpp"

namespace pmc {

// For every unit voxel beside an occupied one, the surface point nearest to its centre.
class NearestTable {
 public:
  static constexpr int kMostPoints = (1 << 24) - 1;

  NearestTable(const Surface& surface, Budget& budget) {
    for (int i = 0; i < std::min(surface.size, kMostPoints); ++i) {
      if (i % 256 == 0) check(budget);
      if (has_key(surface.points[i])) enter(i, surface.points[i], budget);
    }
  }

  // A point from 1 to 2 voxels away at most, or -1.
  int near(Point p) const {
    if (!has_key(p)) return -1;
    const int x = voxel_index(p.x), y = voxel_index(p.y), z = voxel_index(p.z);
    const int brick = bricks_.find(voxel_key(x >> 2, y >> 2, z >> 2));
    const std::uint32_t entry = brick < 0 ? kEmpty : cells_[cell(brick, x, y, z)];
    return entry == kEmpty ? -1 : entry & kMostPoints;
  }

 private:
  static constexpr std::uint32_t kEmpty = 0xffffffff;

  static std::size_t cell(std::size_t brick, int x, int y, int z) {
    return 64 * brick + 16 * (z & 3) + 4 * (y & 3) + (x & 3);
  }

  // An entry holds the squared distance above the point's index, so that the least entry is the nearest.
  void enter(std::uint32_t index, Point p, Budget& budget) {
    int first[3];
    std::uint32_t cost[3][3];
    for (int axis = 0; axis < 3; ++axis) {
      first[axis] = voxel_index(p[axis]) - 1;
      const float inside = p[axis] - (first[axis] + 1 - (1 << (kKeyBits - 1)));
      for (int k = 0; k < 3; ++k)
        cost[axis][k] = std::uint32_t(36 * (k - 0.5f - inside) * (k - 0.5f - inside)) << 24;
    }
    int met[8] = {-1, -1, -1, -1, -1, -1, -1, -1};
#pragma GCC unroll 27
    for (int k = 0; k < 27; ++k) {
      const int x = first[0] + k % 3, y = first[1] + k / 3 % 3, z = first[2] + k / 9;
      int& brick = met[(x >> 2 & 1) | (y >> 1 & 2) | (z & 4)];
      if (brick < 0) {
        brick = bricks_.number(voxel_key(x >> 2, y >> 2, z >> 2), budget);
        if (cells_.size() == 64 * std::size_t(brick)) cells_.resize(cells_.size() + 64, kEmpty);
      }
      std::uint32_t& entry = cells_[cell(brick, x, y, z)];
      entry = std::min(entry, cost[0][k % 3] + cost[1][k / 3 % 3] + cost[2][k / 9] + index);
    }
  }

  VoxelNumbers bricks_;  // of 4 x 4 x 4 voxels
  std::vector<std::uint32_t> cells_;
};

// The nearest return in each direction from the sensor, on a cube map: it needs no sensor model and no "up".
class RangeImage {
 public:
  RangeImage(const Point* points, std::size_t count, Point sensor, Budget& budget)
      : sensor_(sensor), squared_ranges_(6 * kSide * kSide, kNothing) {
    for (std::size_t i = 0; i < count; ++i) {
      check_now_and_then(budget, i);
      float& nearest = squared_ranges_[pixel(points[i] - sensor)];
      nearest = std::min(nearest, (points[i] - sensor).squared());
    }
  }

  // How far beyond a piece of surface the sensor saw: negative if it was hidden, and 0 if unknown.
  float seen_beyond(Point p, Point normal) const {
    const Point ray = p - sensor_;
    const float nearest = squared_ranges_[pixel(ray)], range = std::sqrt(ray.squared());
    if (nearest == kNothing || !(std::abs(ray.dot(normal)) > kGrazing * range)) return 0;
    return std::sqrt(nearest) - range;
  }

 private:
  static constexpr int kSide = 64;  // pixels, of 1 to 2 degrees
  // The cosine of incidence below which rays within one pixel may pass a surface by.
  static constexpr float kGrazing = 0.3f;
  static constexpr float kNothing = std::numeric_limits<float>::infinity();

  static int pixel(Point ray) {
    const float along[5] = {ray.x, ray.y, ray.z, ray.x, ray.y};
    const float x = std::abs(ray.x), y = std::abs(ray.y), z = std::abs(ray.z), longest = std::max({x, y, z});
    if (!(longest > 1e-6f && ray.squared() < kNothing)) return 0;
    const int axis = x == longest ? 0 : y == longest ? 1 : 2;
    const float scale = 0.4999f * kSide / longest;
    const int u = along[axis + 1] * scale + kSide / 2, v = along[axis + 2] * scale + kSide / 2;
    return ((2 * axis + (along[axis] < 0)) * kSide + u) * kSide + v;
  }

  Point sensor_;
  std::vector<float> squared_ranges_;
};

}  // namespace pmc
