// Lays one cloud's probes on the other, and counts how they fit.
#pragma once

#include "registration/cloud/nearest.hpp"
#include "registration/cloud/rays.hpp"

namespace pmc::PMC_PATH {

// Patches that lie near each other, two in each lane where they have `met`. Elsewhere all is 0.
struct Meeting {
  Lanes normal;      // of both together, the flatter one counting for more
  Floats gap;        // from the first to the second, along that normal
  Floats agreement;  // from 0 to 1: how well their normals agree, as far as they mean anything

  __attribute__((always_inline)) Meeting(const Patches& a, const Patches& b, Ints met) {
    constexpr float kFloor = 0.05f, kSine2 = 0.25f;  // at 30 degrees apart, flat patches no longer agree
    const Floats cosine = a.normal.dot(b.normal), weight = b.flatness + kFloor;
    normal = a.normal * (a.flatness + kFloor) + b.normal * (cosine < 0 ? -weight : weight);
    normal = normal * where(met, 1 / root(normal.squared()));
    gap = where(met, (b.point - a.point).dot(normal));
    agreement = larger(1 - (1 - cosine * cosine) / (kSine2 + 1 - larger(a.flatness, b.flatness)), Floats{});
    // The two faces of a wall are not one.
    agreement = where(met, agreement * (1 - where(cosine < 0, a.sided * b.sided)));
  }

  // 1 for a perfect fit, and a quarter at a gap of `scale`: the Geman-McClure weight.
  Floats fit(float scale) const {
    const Floats share = scale * scale / multiply_add(gap, gap, splat(scale * scale));
    return agreement * share * share;
  }
};

// Calls visit(probes, their meeting with the other cloud), in that cloud's frame, where any have one.
template <class Visit>
inline void meet(const Patch* probes, int count, const NearestTable& other, const Pose& pose,
                 const Visit& visit) {
  const Poses move = Poses::all(pose);
  for (int first = 0; first < count; first += kFloatLanes) {
    const Patches own = move(Patches::at(probes, first, count));
    const Found near = patches_near(other, own.point);
    const Ints met = near.any & within(first, count);
    if (mask_of(met)) visit(own, Meeting(own, Patches::at(other.patches.data(), near.rows), met));
  }
}

// The smaller cloud probes the larger, which may be a map that it covers little of.
inline bool source_probes(const Model& source, const Model& target) {
  return source.table->patches.size() <= target.table->patches.size();
}

inline float count_on(const Model& other, const Patch* patches, int count, const Pose& pose) {
  constexpr float kScale = 1;  // voxels: the patches may come from larger ones
  Floats total{};
  meet(patches, count, *other.table, pose,
       [&](const Patches&, const Meeting& meeting) { total += meeting.fit(kScale); });
  return sum(total);
}

// Both clouds' probes.
inline Tally tally(const Model& source, const Model& target, const Pose& pose, int scouts, float scale) {
  Lanes on[3] = {};
  Floats beside{}, seen_through{};
  for (int side = 0; side < 2; ++side) {
    const Model &own = side ? target : source, &other = side ? source : target;
    const Poses move = Poses::all(side ? pose.inverse() : pose);
    const Patch* const all = scouts ? own.scouts.data() : own.probes.data();
    const int count = scouts ? std::min<int>(scouts, own.scouts.size()) : own.probes.size();
    for (int first = 0; first < count; first += kFloatLanes) {
      const Patches probes = Patches::at(all, first, count), moved = move(probes);
      const Ints reached = in_range(*other.table, moved.point) & within(first, count);
      if (!mask_of(reached)) continue;
      const Found near = patches_near(*other.table, moved.point);
      const Ints met = reached & near.any;
      seen_through += where(passed_by(*other.visibility, moved, reached & ~met) > 0);
      const Floats fit = Meeting(moved, Patches::at(other.table->patches.data(), near.rows), met).fit(scale);
      const Lanes n = side ? probes.normal : moved.normal, weighed = n * fit;
      on[0] = on[0] + weighed * n.x, on[1] = on[1] + weighed * n.y, on[2] = on[2] + weighed * n.z;
      beside += where(met, 1 - fit);
    }
  }
  return {{on[0].summed(), on[1].summed(), on[2].summed()}, sum(beside), sum(seen_through)};
}

}  // namespace pmc::PMC_PATH
