// What lies near a point, in constant time.
#pragma once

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
    index_densely();
  }

  // A point from 1 to 2 voxels away at most, or -1.
  int near(Point p) const {
    if (!has_key(p)) return -1;
    const int x = voxel_index(p.x), y = voxel_index(p.y), z = voxel_index(p.z);
    const std::uint32_t entry = cells_[cell(brick_at(x >> 2, y >> 2, z >> 2), x, y, z)];
    return (entry & kMostPoints) | -int(entry == kEmpty);
  }

 private:
  static constexpr std::uint32_t kEmpty = 0xffffffff;

  static std::size_t cell(std::size_t brick, int x, int y, int z) {
    return 64 * brick + 16 * (z & 3) + 4 * (y & 3) + (x & 3);
  }

  // The last brick is empty, and stands for all that are missing.
  int brick_at(unsigned x, unsigned y, unsigned z) const {
    if (dense_.empty()) return std::min<unsigned>(bricks_.find(voxel_key(x, y, z)), bricks_.keys().size());
    const auto along = [&](int axis, unsigned at) { return std::min(at - first_[axis], sides_[axis] - 1); };
    return dense_[(along(0, x) * sides_[1] + along(1, y)) * sides_[2] + along(2, z)];
  }

  // Where it is small enough, a plain grid finds the bricks, with no branch that can be mispredicted.
  void index_densely() {
    constexpr double kMostBricks = 1 << 20;
    const std::vector<VoxelKey>& keys = bricks_.keys();
    cells_.resize(cells_.size() + 64, kEmpty);
    if (keys.empty()) return;
    const auto along = [](VoxelKey key, int axis) {
      return unsigned(key >> axis * kKeyBits & ((1 << kKeyBits) - 1));
    };
    for (int axis = 0; axis < 3; ++axis) {
      const auto [low, high] = std::minmax_element(
          keys.begin(), keys.end(), [&](VoxelKey a, VoxelKey b) { return along(a, axis) < along(b, axis); });
      first_[axis] = along(*low, axis), sides_[axis] = along(*high, axis) - first_[axis] + 2;
    }
    if (double(sides_[0]) * sides_[1] * sides_[2] > kMostBricks) return;
    dense_.assign(sides_[0] * sides_[1] * sides_[2], keys.size());
    for (std::size_t i = 0; i < keys.size(); ++i) {
      const auto from_first = [&](int axis) { return along(keys[i], axis) - first_[axis]; };
      dense_[(from_first(0) * sides_[1] + from_first(1)) * sides_[2] + from_first(2)] = i;
    }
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
  std::vector<int> dense_;
  unsigned first_[3] = {}, sides_[3] = {};  // of `dense_`, whose last layers are empty
};

}  // namespace pmc
