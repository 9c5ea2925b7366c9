// All that is needed of one cloud to refine and judge a pose.
#pragma once

#include <memory>

#include "registration/cloud/lookups.hpp"

namespace pmc {

struct Model {
  std::shared_ptr<const Surface> coarse, fine;
  std::shared_ptr<const RangeImage> view;
  NearestTable table;              // of `coarse`
  std::vector<Patch> probes;       // of `coarse`; shuffled, so that the first few are a fair sample
  std::vector<Patch> fine_probes;  // the same places on `fine`

  Model(std::shared_ptr<const Surface> coarse_surface, std::shared_ptr<const Surface> fine_surface,
        std::shared_ptr<const RangeImage> range_image, const std::vector<int>& probe_indices,
        int (*nearest_point)(const Surface&, Point, float radius), Budget& budget)
      : coarse(coarse_surface), fine(fine_surface), view(range_image), table(*coarse, budget) {
    for (const int i : probe_indices) {
      if (probes.size() % 256 == 0) check(budget);
      probes.push_back(coarse->patch(i));
      std::swap(probes.back(), probes[(scramble(scramble(i)) >> 32) % probes.size()]);
      const int near = nearest_point(*fine, coarse->points[i], coarse->voxel);
      if (near >= 0) fine_probes.push_back(fine_patch(near));
    }
  }

  // Where the fine surface shows only a scan line or a few points, the coarse one lends its normal.
  Patch fine_patch(int i) const {
    constexpr float kFlatEnough = 0.5f;
    const Patch own = fine->patch(i);
    const int near = own.flatness < kFlatEnough ? table.near(own.point) : -1;
    if (near < 0 || coarse->flatness[near] <= own.flatness) return own;
    return {own.point, coarse->normals[near], coarse->flatness[near]};
  }
};

}  // namespace pmc
