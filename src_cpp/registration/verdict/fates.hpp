// What becomes of fine probes on another cloud.
#pragma once

#include "registration/search/meeting.hpp"

namespace pmc::PMC_PATH {

// All but the distance are from 0 to 1.
struct Fates {
  Floats near{};               // within a voxel of the other cloud, fitting or not
  Floats on{};                 // it lies on the other cloud's surface
  Floats flatness{};           // of it and its partner together
  Floats seen{};               // the other sensor's rays came as far
  Floats through{};            // and went on
  Floats distance = splat(1);  // to the partner
};

// Of the `wanted` probes, which are in the other cloud's frame, and in its range.
inline Fates fates_of(const Patches& probes, Ints wanted, const Model& other) {
  constexpr float kScale = 0.25f, kClear = 0.7f, kSeen = -2;  // voxels
  const Ints around = wanted & patches_near(*other.table, probes.point).any;
  const auto [near, partners] = fine_partners(other, probes.point, around);
  const Floats distance = near ? root((partners.point - probes.point).squared()) : splat(1);
  const Floats passed = passed_by(*other.visibility, probes, wanted);
  return {where(near),
          Meeting(probes, partners, near).fit(kScale),
          where(near, probes.flatness * partners.flatness),
          where(passed > kSeen),
          where((passed > 0) & (distance > kClear)),
          distance};
}

}  // namespace pmc::PMC_PATH
