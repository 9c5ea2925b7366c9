// Which of many poses differ.
#pragma once

#include <vector>

#include "registration/geometry.hpp"

namespace pmc {

// The first poses of `order`, less each that lays the landmarks within `apart` (RMS) of where an earlier one
// does. With `backwards` the landmarks are the target's.
inline std::vector<int> distinct_poses(const Pose* poses, const std::vector<int>& order,
                                       const std::vector<Point>& landmarks, bool backwards, float apart,
                                       std::size_t most) {
  std::vector<int> kept;
  std::vector<Point> laid;
  const std::size_t count = landmarks.size();
  for (std::size_t k = 0; k < order.size() && kept.size() < most; ++k) {
    const Pose& pose = poses[order[k]];
    const std::size_t own = laid.size();
    for (const Point p : landmarks)
      laid.push_back(backwards ? pose.rotate_back(p - pose.translation) : pose(p));
    bool is_new = true;
    for (std::size_t other = 0; other < own && is_new; other += count) {
      float sum = 0;
      for (std::size_t i = 0; i < count; ++i) sum += (laid[own + i] - laid[other + i]).squared();
      is_new = !(sum < apart * apart * count);
    }
    is_new ? kept.push_back(order[k]) : laid.resize(own);
  }
  return kept;
}

}  // namespace pmc
