// Where one cloud and another disagree under a pose.
#pragma once

#include "registration/verdict/fates.hpp"

namespace pmc::PMC_PATH {

// Whether the ray through a point goes on to a surface of the map. Behind a hole in the map there is none.
inline bool hides_something(const NearestTable& map, Point sensor, Point point) {
  constexpr int kFarthest = 30;  // voxels, as are the others
  constexpr float kOff = 1, kOn = 0.55f, kBeside = 1.2f;
  const Lanes start = Lanes::all(point), step = Lanes::all((point - sensor).unit());
  for (int first = 0; first < kFarthest; first += kFloatLanes) {
    const Lanes at = start + step * to_floats(rows_from(first, kFarthest) + 1);
    const Found near = patches_near(map, at);
    if (!mask_of(near.any)) continue;
    const Patches surface = Patches::at(map.patches.data(), near.rows);
    if (mask_of(near.any & ((at - surface.point).squared() < kBeside * kBeside) &
                (magnitude((at - surface.point).dot(surface.normal)) < kOn) &
                (magnitude((start - surface.point).dot(surface.normal)) > kOff)))
      return true;
  }
  return false;
}

inline Conflicts conflicts(const Model& scan, const Model& map, const Pose& pose) {
  constexpr float kScale = 0.5f, kContinued = 0.4f;  // a probe that fits so well only continues a surface
  Conflicts found;
  const Poses forth = Poses::all(pose), back = Poses::all(pose.inverse());
  for (int first = 0, count = scan.fine_probes.size(); first < count; first += kFloatLanes) {
    const Patches probes = forth(Patches::at(scan.fine_probes.data(), first, count));
    const Found near = patches_near(*map.table, probes.point);
    Ints fits = near.any;
    if (mask_of(near.any)) {
      fits = Meeting(probes, Patches::at(map.table->patches.data(), near.rows), near.any).fit(kScale) >=
             kContinued;
      fits |= fine_partners(map, probes.point, near.any & ~fits).any;
    }
    for (Word rest = mask_of(within(first, count) & ~fits); rest; rest &= rest - 1) {
      const int lane = __builtin_ctzll(rest);
      (hides_something(*map.table, pose(scan.visibility->sensor), probes.point[lane]) ? found.added
                                                                                      : found.astray)
          .push_back(scan.fine_probes[first + lane]);
    }
  }
  for (int first = 0, count = map.fine_probes.size(); first < count; first += kFloatLanes) {
    const Patches probes = back(Patches::at(map.fine_probes.data(), first, count));
    const Ints reached = in_range(*scan.table, probes.point) & within(first, count);
    if (!mask_of(reached)) continue;
    const Ints passed = passed_by(*scan.visibility, probes, reached) > 0;
    for (Word rest = mask_of(fates_of(probes, passed, scan).through > 0); rest; rest &= rest - 1)
      found.through.push_back(probes[__builtin_ctzll(rest)]);
  }
  return found;
}

}  // namespace pmc::PMC_PATH
