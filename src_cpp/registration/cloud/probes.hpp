// Gives a model its probes.
#pragma once

#include "registration/cloud/nearest.hpp"

namespace pmc::PMC_PATH {

// 0 on a wall or a floor, whose plane goes on around the patch, and 1 on what stands by itself. It looks at
// eight places on a circle in the patch's plane.
inline Floats detail_of(const Patches& patches, const NearestTable& own) {
  constexpr float kRadius = 7, kOff = 0.8f;  // voxels
  constexpr float kAlike = 0.85f;            // the cosine between two normals of one plane
  constexpr float kPlain = 4;                // places on the plane, as at the foot of a wall
  constexpr float kDiagonal = 0.7071f;
  constexpr float kWays[][2] = {{1, 0}, {kDiagonal, kDiagonal}, {0, 1}, {-kDiagonal, kDiagonal}};
  const Lanes& normal = patches.normal;
  const Floats is_upright = where(magnitude(normal.z) < 0.8f);
  Lanes along = normal.cross({1 - is_upright, Floats{}, is_upright});
  along = along * (kRadius / root(along.squared() + 1e-12f));
  const Lanes across = normal.cross(along);
  Floats found{};
  for (const auto& [u, v] : kWays) {
    const Lanes step = along * splat(u) + across * splat(v);
    for (const Lanes& at : {patches.point + step, patches.point - step}) {
      const Found near = patches_near(own, at);
      const Patches there = Patches::at(own.patches.data(), near.rows);
      found += where(near.any & (magnitude((there.point - at).dot(normal)) < kOff) &
                         (magnitude(there.normal.dot(normal)) > kAlike),
                     there.flatness);
    }
  }
  return larger(1 - found / kPlain, Floats{});
}

// `rows` are of the model's coarse patches.
inline void place_probes(Model& model, const std::vector<int>& rows, const float* weights, Budget& budget) {
  constexpr float kCell = 5;  // voxels
  struct Placed {
    Patch probe;
    float weight, detail;
  };
  const int count = rows.size();
  std::vector<Placed> placed;
  std::vector<int> order;
  std::vector<std::pair<VoxelKey, int>> keys;
  placed.reserve(count), keys.reserve(count), model.probes.reserve(count);
  for (int first = 0; first < count; first += kFloatLanes) {
    if (first % 256 == 0) check(budget);
    const Patches coarse =
        Patches::at(model.table->patches.data(), gather<Ints>(rows.data(), rows_from(first, count)));
    const Partners fine = fine_partners(model, coarse.point, within(first, count));
    const Floats details = detail_of(coarse, *model.table);
    for (int lane = 0; lane < std::min(kFloatLanes, count - first); ++lane) {
      model.probes.push_back(coarse[lane]);
      order.push_back(order.size());
      std::swap(order.back(), order[(scramble(scramble(rows[first + lane])) >> 32) % order.size()]);
      if (!fine.any[lane]) continue;
      keys.push_back({voxel_key(fine.patches.point[lane] * (1 / kCell)), placed.size()});
      placed.push_back({fine.patches[lane], weights[first + lane], details[lane]});
    }
  }
  for (std::size_t i = 0; i < std::min(order.size(), Model::kMostScouts); ++i)
    model.scouts.push_back(model.probes[order[i]]);
  std::sort(keys.begin(), keys.end());
  for (int i = 0; i < int(keys.size()); ++i) {
    model.fine_probes.push_back(placed[keys[i].second].probe);
    model.weights.push_back(placed[keys[i].second].weight);
    model.details.push_back(placed[keys[i].second].detail);
    if (i == 0 || keys[i].first != keys[i - 1].first) model.cells.push_back({i, i});
    ++model.cells.back().end;
  }
}

}  // namespace pmc::PMC_PATH
