// What lies nearest to a point: roughly among a cloud's coarse patches, and exactly among its fine ones.
#pragma once

#include "registration/lanes.hpp"

namespace pmc::PMC_PATH {

// Whether a point of another cloud is near enough to meet this one, or to be visible from it.
inline Ints in_range(const NearestTable& table, const Lanes& p) { return p.squared_gap(table.box) < 4; }

struct Found {
  Ints any;   // a truth
  Ints rows;  // 0 where there is none
};

// The patch of each point, from 1 to 2 voxels away at most.
__attribute__((always_inline)) inline Found patches_near(const NearestTable& table, const Lanes& p) {
  typedef std::uint32_t Naturals __attribute__((vector_size(kVectorBytes)));
  const auto index = [&](Floats at) {  // beyond the farthest voxel, or for NaN, one that has no brick
    constexpr float kBeyond = kFarthestVoxel + 6;
    return floor_of(smaller(larger(at, splat(-kBeyond)), splat(kBeyond))) + (1 << (kKeyBits - 1));
  };
  const Ints x = index(p.x), y = index(p.y), z = index(p.z);
  Ints bricks;
  if (table.grid.empty()) {
    for (int lane = 0; lane < kFloatLanes; ++lane) {
      const int brick = table.bricks.find(voxel_key(x[lane] >> 2, y[lane] >> 2, z[lane] >> 2));
      bricks[lane] = std::min<unsigned>(brick, table.bricks.keys().size());
    }
  } else {
    const auto along = [&](int axis, Ints at) {
      const Naturals steps = (Naturals)((at >> 2) - table.first[axis]),
                     last = (Naturals)(table.sides[axis] - 1 + Ints{});
      return (Ints)(steps < last ? steps : last);
    };
    bricks = gather<Ints>(table.grid.data(),
                          (along(0, x) * table.sides[1] + along(1, y)) * table.sides[2] + along(2, z));
  }
  const Ints entries = gather<Ints>(table.cells.data(), bricks << 6 | (z & 3) << 4 | (y & 3) << 2 | (x & 3));
  const Ints any = entries != std::int32_t(NearestTable::kEmpty);
  return {any, any & entries & NearestTable::kMostPatches};
}

// The index of the point nearest to p within a unit, or -1. A block must be two units wide at least.
inline int nearest_point(const Surface& surface, Point p) {
  // The low bits of a squared distance hold the point's place in its block, so one minimum finds both.
  constexpr int kPlaces = (2 << 3 * Blocks::kSideBits) - 1, kOne = 0x3f800000;
  const Blocks& blocks = surface.blocks;
  const Point at = (p * (1 / surface.voxel) - blocks.corner) * (1.f / Blocks::kSide);
  if (!has_key(at)) return -1;
  int own[3], beside[3];
  float gaps[3];
  for (int axis = 0; axis < 3; ++axis) {
    own[axis] = voxel_index(at[axis]) - (1 << (kKeyBits - 1));
    const float inside = at[axis] - own[axis],
                gap = (0.5f - std::abs(inside - 0.5f)) * Blocks::kSide * surface.voxel;
    beside[axis] = inside < 0.5f ? -1 : 1, gaps[axis] = gap * gap;
  }
  const Lanes query = Lanes::all(p);
  int nearest = -1, best = kOne;
  for (unsigned open = 255; open;) {
    const int way = __builtin_ctz(open);
    const auto along = [&](int axis) { return own[axis] + (way >> axis & 1) * beside[axis]; };
    const int block = blocks.numbers.find(voxel_key(along(0), along(1), along(2)));
    if (block >= 0) {
      const Run run = blocks.runs[block];
      Ints lowest = kOne + Ints{}, places = lane_numbers();
      for (int first = run.begin; first < run.end; first += kFloatLanes, places += kFloatLanes)
        lowest =
            smaller(lowest, ((Ints)(Lanes::at(surface.points, first) - query).squared() & ~kPlaces) | places);
      const int found = least(lowest);
      nearest = found < best ? run.begin + (found & kPlaces) : nearest;
      best = std::min(best, found & ~kPlaces);
    }
    float limit;
    std::memcpy(&limit, &best, sizeof limit);
    const float x = gaps[0], y = gaps[1], z = gaps[2];
    open &= (open - 1) & ((x < limit) << 1 | (y < limit) << 2 | (x + y < limit) << 3 | (z < limit) << 4 |
                          (x + z < limit) << 5 | (y + z < limit) << 6 | (x + y + z < limit) << 7);
  }
  return nearest;
}

struct Partners {
  Ints any;  // a truth
  Patches patches;
};

// The fine patches nearest to the `wanted` points, within a voxel. Where the fine surface shows only a scan
// line or a few points, the coarse one lends its normal.
inline Partners fine_partners(const Model& model, const Lanes& p, Ints wanted) {
  constexpr float kFlatEnough = 0.5f;
  if (!mask_of(wanted)) return Partners{};
  int rows[kFloatLanes];
  store(rows, Ints{} - 1);
  for (Word rest = mask_of(wanted); rest; rest &= rest - 1) {
    const int lane = __builtin_ctzll(rest);
    rows[lane] = nearest_point(*model.fine, p[lane]);
    __builtin_prefetch(model.fine->patches.data() + std::max(rows[lane], 0));
  }
  const Ints any = load<Ints>(rows) >= 0;
  if (!mask_of(any)) return Partners{};
  Patches own = Patches::at(model.fine->patches.data(), any & load<Ints>(rows));
  const Ints poor = any & (own.flatness < kFlatEnough);
  if (!mask_of(poor)) return {any, own};
  const Found near = patches_near(*model.table, own.point);
  const Patches coarse = Patches::at(model.table->patches.data(), near.rows);
  const Ints lent = poor & near.any & (coarse.flatness > own.flatness);
  own.normal = {lent ? coarse.normal.x : own.normal.x, lent ? coarse.normal.y : own.normal.y,
                lent ? coarse.normal.z : own.normal.z};
  own.flatness = lent ? coarse.flatness : own.flatness, own.sided = lent ? coarse.sided : own.sided;
  return {any, own};
}

}  // namespace pmc::PMC_PATH
