// All that is needed of one cloud to refine and judge a pose.
#pragma once

#include <memory>

#include "registration/cloud/nearest_table.hpp"
#include "registration/cloud/sight.hpp"

namespace pmc {

struct Model {
  std::shared_ptr<const Surface> coarse, fine;
  std::shared_ptr<const Sight> sight;
  NearestTable table;              // of `coarse`
  std::vector<Patch> patches;      // of `coarse`, each in one cache line
  std::vector<Patch> probes;       // of `coarse`; shuffled, so that the first few are a fair sample
  std::vector<Patch> fine_probes;  // the same places on `fine`
  std::vector<float> weights;      // of `fine_probes`: how much each counts in an inspection
  std::vector<Run> cells;          // of `fine_probes`: each the size of a pallet or a person

  Model(std::shared_ptr<const Surface> coarse_surface, std::shared_ptr<const Surface> fine_surface,
        std::shared_ptr<const Sight> own_sight, const std::vector<int>& probe_indices,
        const float* probe_weights, int (*nearest_point)(const Surface&, Point, float radius), Budget& budget)
      : coarse(coarse_surface), fine(fine_surface), sight(own_sight), table(*coarse, budget) {
    patches.reserve(coarse->size);
    for (int i = 0; i < coarse->size; ++i) patches.push_back(coarse->patch(i));
    for (const int i : probe_indices) {
      if (probes.size() % 256 == 0) check(budget);
      probes.push_back(coarse->patch(i));
      std::swap(probes.back(), probes[(scramble(scramble(i)) >> 32) % probes.size()]);
      const int near = nearest_point(*fine, coarse->points[i], coarse->voxel);
      if (near >= 0)
        fine_probes.push_back(fine_patch(near)), weights.push_back(probe_weights[probes.size() - 1]);
    }
    group_in_cells();
  }

  // Where the fine surface shows only a scan line or a few points, the coarse one lends its normal.
  Patch fine_patch(int i) const {
    constexpr float kFlatEnough = 0.5f;
    const Patch own = fine->patch(i);
    const int near = own.flatness < kFlatEnough ? table.near(own.point) : -1;
    if (near < 0 || coarse->flatness[near] <= own.flatness) return own;
    Patch lent = coarse->patch(near);
    lent.point = own.point;
    return lent;
  }

 private:
  void group_in_cells() {
    constexpr float kCell = 5;  // voxels
    std::vector<std::pair<VoxelKey, int>> keys;
    for (const Patch& probe : fine_probes)
      keys.push_back({voxel_key(probe.point * (1 / kCell)), keys.size()});
    std::sort(keys.begin(), keys.end());
    const std::vector<Patch> unsorted = fine_probes;
    const std::vector<float> their_weights = weights;
    for (int i = 0; i < int(keys.size()); ++i) {
      fine_probes[i] = unsorted[keys[i].second], weights[i] = their_weights[keys[i].second];
      if (i == 0 || keys[i].first != keys[i - 1].first) cells.push_back({i, i});
      ++cells.back().end;
    }
  }
};

}  // namespace pmc
