// Gives a model its probes.
#pragma once

#include "registration/cloud/nearest.hpp"

namespace pmc::PMC_PATH {

// `rows` are of the model's coarse patches.
inline void place_probes(Model& model, const std::vector<int>& rows, const float* weights, Budget& budget) {
  constexpr float kCell = 5;  // voxels
  struct Placed {
    Patch probe;
    float weight;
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
    for (int lane = 0; lane < std::min(kFloatLanes, count - first); ++lane) {
      model.probes.push_back(coarse[lane]);
      order.push_back(order.size());
      std::swap(order.back(), order[(scramble(scramble(rows[first + lane])) >> 32) % order.size()]);
      if (!fine.any[lane]) continue;
      keys.push_back({voxel_key(fine.patches.point[lane] * (1 / kCell)), placed.size()});
      placed.push_back({fine.patches[lane], weights[first + lane]});
    }
  }
  for (std::size_t i = 0; i < std::min(order.size(), Model::kMostScouts); ++i)
    model.scouts.push_back(model.probes[order[i]]);
  std::sort(keys.begin(), keys.end());
  for (int i = 0; i < int(keys.size()); ++i) {
    model.fine_probes.push_back(placed[keys[i].second].probe);
    model.weights.push_back(placed[keys[i].second].weight);
    if (i == 0 || keys[i].first != keys[i - 1].first) model.cells.push_back({i, i});
    ++model.cells.back().end;
  }
}

}  // namespace pmc::PMC_PATH
