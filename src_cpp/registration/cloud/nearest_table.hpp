// What lies near a point, in constant time. nearest.hpp looks it up.
#pragma once

#include "registration/cloud/surface.hpp"

namespace pmc {

// For every unit voxel beside an occupied one, the patch nearest to its centre.
struct NearestTable {
  static constexpr int kMostPatches = (1 << 24) - 1;
  static constexpr std::uint32_t kEmpty = 0xffffffff;

  std::vector<Patch> patches;
  Box box{{1e9f, 1e9f, 1e9f}, {-1e9f, -1e9f, -1e9f}};
  VoxelNumbers bricks;  // of 4 x 4 x 4 voxels
  // 64 a brick, and an empty brick last, which stands for all that are missing. An entry holds the squared
  // distance above the patch's index, so that the least entry is the nearest.
  std::vector<std::uint32_t> cells;
  // Where it is small enough, a plain grid finds the bricks. Its last layers are empty.
  std::vector<int> grid;
  int first[3] = {}, sides[3] = {};

  NearestTable(const Surface& surface, Budget& budget);

 private:
  void enter(std::uint32_t index, Budget& budget);
  void lay_grid();
};

}  // namespace pmc
