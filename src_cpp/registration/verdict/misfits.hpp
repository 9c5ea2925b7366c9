// Where one cloud and another disagree under a pose.
#pragma once

#include "registration/verdict/findings.hpp"

namespace pmc::PMC_PATH {

// Whether the ray through a point goes on to a surface of the map. Behind a hole in the map there is none.
inline bool hides_something(const Model& map, Point sensor, Point point) {
  constexpr int kFarthest = 30;  // voxels, as are the others
  constexpr float kOff = 1, kOn = 0.55f, kBeside = 1.2f;
  const Point step = (point - sensor).unit();
  for (int k = 1; k <= kFarthest; ++k) {
    const Point at = point + step * float(k);
    const int near = map.table.near(at);
    if (near < 0) continue;
    const Patch& surface = map.patches[near];
    if ((at - surface.point).squared() < kBeside * kBeside &&
        std::abs((at - surface.point).dot(surface.normal)) < kOn &&
        std::abs((point - surface.point).dot(surface.normal)) > kOff)
      return true;
  }
  return false;
}

inline Misfits misfits(const Model& scan, const Model& map, const Pose& pose) {
  constexpr float kScale = 0.5f, kContinued = 0.4f;  // a probe that fits so well only continues a surface
  Misfits found;
  for (const Patch& probe : scan.fine_probes) {
    const Patch patch = moved(pose, probe);
    const int near = map.table.near(patch.point);
    if (near < 0 || (Meeting(patch, map.patches[near]).fit(kScale) < kContinued &&
                     nearest_point(*map.fine, patch.point, 1) < 0))
      (hides_something(map, pose(scan.sight->sensor()), patch.point) ? found.added : found.astray)
          .push_back(probe);
  }
  const Pose back = pose.inverse();
  Findings unused{};
  for (const Patch& probe : map.fine_probes) {
    if (!in_reach(scan, back(probe.point))) continue;
    const Patch patch = moved(back, probe);
    if (passed_by(*scan.sight, patch) > 0 && fate_of(probe, 0, scan, back, unused).through)
      found.through.push_back(patch);
  }
  return found;
}

}  // namespace pmc::PMC_PATH
