// Chooses where to describe and to probe a surface: evenly, but sparing whatever faces one common way.
#pragma once

#include "registration/cloud/surface.hpp"

namespace pmc {

// Each patch's chance to be one of about `wanted` keypoints. Ground and long walls, which fit anywhere, have
// the least.
std::vector<float> keypoint_chances(const Surface& surface, double wanted);

// Ascending rows. Patches come in Morton order, so sampling systematically spreads them in space.
std::vector<int> draw_keypoints(const std::vector<float>& chances);

}  // namespace pmc
