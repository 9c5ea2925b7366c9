// A quick count of what becomes of both clouds' probes under a pose.
#pragma once

#include "registration/search/alignment.hpp"

namespace pmc::PMC_PATH {

// How far the other sensor's rays went on behind a patch, less what noise and a slightly wrong pose explain.
// Above 0 they went through it. Far below 0 it was hidden or out of view.
inline float passed_by(const Sight& sight, const Patch& patch) {
  constexpr float kClearance = 0.5f, kPerRange = 0.01f;  // voxels
  if (const auto& free = sight.in_plane())
    return free->depth(patch.point, patch.normal, patch.flatness, kPerRange) - kClearance;
  const Point ray = patch.point - sight.sensor();
  const float cleared = sight.cleared(ray), range = ray.norm();
  if (cleared < 0) return -1e9f;
  const float squarely = std::max(std::abs(ray.dot(patch.normal)) / (range + 1e-6f), 1 - patch.flatness);
  return (cleared - range) * squarely - kClearance - kPerRange * range;
}

// Whether a point of another cloud is near enough to meet this one, or to be in its sight.
inline bool in_reach(const Model& model, Point p) {
  return model.coarse->size > 0 && model.coarse->nodes[0].box.squared_gap({p, p}) < 4;
}

inline Tally tally(const Model& source, const Model& target, const Pose& pose) {
  constexpr float kScale = 0.5f;  // voxels
  Tally tally;
  for (int side = 0; side < 2; ++side) {
    const Model &own = side ? target : source, &other = side ? source : target;
    const Pose to_other = side ? pose.inverse() : pose;
    const auto met = [&](const Patch& probe, const Patch& partner) {
      const Patch patch = moved(to_other, probe);
      if (!in_reach(other, patch.point)) return;
      const float fit = Meeting(patch, partner).fit(kScale);
      const Point n = side ? probe.normal : patch.normal;
      for (int i = 0; i < 3; ++i) tally.on[i] = tally.on[i] + n * (fit * n[i]);
      tally.beside += 1 - fit;
    };
    const auto missed = [&](const Patch& probe) {
      if (in_reach(other, to_other(probe.point)))
        tally.seen_through += passed_by(*other.sight, moved(to_other, probe)) > 0;
    };
    sort_out(own.probes.data(), own.probes.size(), other, to_other, met, missed);
  }
  return tally;
}

}  // namespace pmc::PMC_PATH
