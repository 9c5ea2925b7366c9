// Where a plane is known to be free: from the rays of some sweeps, or from the cells of a map.
#pragma once

#include "registration/cloud/surface.hpp"
#include "registration/geometry.hpp"
#include "registration/planar/bearings.hpp"

namespace pmc {

class FreeSpace {
 public:
  static constexpr float kUnseen = -1e9f;
  static constexpr float kSteps = 16;  // of a cell's depth, in one voxel

  // All lengths are multiplied by `scale`.
  FreeSpace(const std::vector<Sweep>& sweeps, float scale, Budget& budget);

  // `depths` says by rows how far inside free space each cell lies, or below 0 how far outside. `to_cells`
  // takes a point to its row and column.
  FreeSpace(std::vector<std::int8_t> depths, int columns, const Pose& to_cells);

  // How far rays went on behind a piece of wall, less the share `per_range` of their length. With no
  // `flatness` its normal means nothing.
  float depth(Point point, Point normal, float flatness, float per_range) const {
    float deepest = kUnseen;
    for (const Fan& fan : fans_) {
      const Point ray = point - fan.sensor;
      const float range = ray.norm(), cleared = range < 1e15f ? fan.cleared[sector(ray)] : -1;
      if (cleared < 0) continue;
      const float squarely = std::max(std::abs(ray.dot(normal)) / (range + 1e-6f), 1 - flatness);
      deepest = std::max(deepest, (cleared - range) * squarely - per_range * range);
    }
    const Point cell = to_cells_(point);
    if (!(cell.x >= 0 && cell.x < rows_ && cell.y >= 0 && cell.y < columns_)) return deepest;
    return depths_[std::size_t(cell.x) * columns_ + int(cell.y)] * (1 / kSteps);
  }

  // Turns each normal to the free side of its wall, where just one is.
  void orient(Surface& surface, Budget& budget) const;

 private:
  static constexpr int kSectors = 720;

  // The range that the rays on both sides of each bearing reached, or -1.
  struct Fan {
    Point sensor;
    std::array<float, kSectors> cleared;
  };

  static int sector(Point ray) {
    return std::min<int>(bearing_of(ray) * (kSectors / kFullTurn), kSectors - 1);
  }

  std::vector<Fan> fans_;
  std::vector<std::int8_t> depths_;
  int rows_ = 0, columns_ = 0;
  Pose to_cells_;
};

}  // namespace pmc
