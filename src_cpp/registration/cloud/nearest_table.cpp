#include "registration/cloud/nearest_table.hpp"

namespace pmc {

NearestTable::NearestTable(const Surface& surface, Budget& budget) : patches(surface.patches), bricks(13) {
  if (surface.size > 0) box = surface.nodes[0].box;
  cells.reserve(64 * std::min(surface.size, 1 << 14));  // a scan needs under a brick for each patch
  for (int i = 0; i < surface.size; ++i) {
    if (i % 256 == 0) check(budget);
    if (i < kMostPatches && has_key(patches[i].point)) enter(i, budget);
  }
  cells.resize(cells.size() + 64, kEmpty);
  lay_grid();
}

// The 27 voxels round the patch are rows of three, and each row lies in two rows of bricks at most.
void NearestTable::enter(std::uint32_t index, Budget& budget) {
  typedef std::uint32_t Row __attribute__((vector_size(16)));
  int low[3];
  std::uint32_t cost[3][3];
  for (int axis = 0; axis < 3; ++axis) {
    const float at = patches[index].point[axis];
    low[axis] = voxel_index(at) - 1;
    const float inside = at - (low[axis] + 1 - (1 << (kKeyBits - 1)));
    for (int k = 0; k < 3; ++k)
      cost[axis][k] = std::uint32_t(36 * (k - 0.5f - inside) * (k - 0.5f - inside)) << 24;
  }
  for (int x = low[0] >> 2; x <= (low[0] + 2) >> 2; ++x) {
    const Row k = Row{0, 1, 2, 3} + std::uint32_t(4 * x - low[0]), outside = (Row)(k > 2);
    const Row own =
        (((Row)(k == 0) & cost[0][0]) | ((Row)(k == 1) & cost[0][1]) | ((Row)(k == 2) & cost[0][2])) + index;
    int met[2][2];
    for (int y = low[1] >> 2; y <= (low[1] + 2) >> 2; ++y) {
      for (int z = low[2] >> 2; z <= (low[2] + 2) >> 2; ++z)
        met[y & 1][z & 1] = bricks.number(voxel_key(x, y, z), budget);
    }
    if (cells.size() < 64 * bricks.keys().size()) cells.resize(64 * bricks.keys().size(), kEmpty);
    std::uint32_t* const entries = cells.data();
#pragma GCC unroll 9
    for (int j = 0; j < 9; ++j) {
      const int y = low[1] + j % 3, z = low[2] + j / 3;
      std::uint32_t* at =
          entries + 64 * std::size_t(met[y >> 2 & 1][z >> 2 & 1]) + 16 * (z & 3) + 4 * (y & 3);
      const Row offered = (own + (cost[1][j % 3] + cost[2][j / 3])) | outside;
      Row row;
      std::memcpy(&row, at, sizeof row);
      row = offered < row ? offered : row;
      std::memcpy(at, &row, sizeof row);
    }
  }
}

void NearestTable::lay_grid() {
  constexpr double kMostBricks = 1 << 20;
  const std::vector<VoxelKey>& keys = bricks.keys();
  if (keys.empty()) return;
  for (int axis = 0; axis < 3; ++axis) {
    unsigned low = ~0u, high = 0;
    for (const VoxelKey key : keys)
      low = std::min(low, key_along(key, axis)), high = std::max(high, key_along(key, axis));
    first[axis] = low, sides[axis] = high - low + 2;
  }
  if (double(sides[0]) * sides[1] * sides[2] > kMostBricks) return;
  grid.assign(sides[0] * sides[1] * sides[2], keys.size());
  for (std::size_t i = 0; i < keys.size(); ++i) {
    const auto along = [&](int axis) { return key_along(keys[i], axis) - first[axis]; };
    grid[(along(0) * sides[1] + along(1)) * sides[2] + along(2)] = i;
  }
}

}  // namespace pmc
