// Which points of a map one downsampled scan saw, or saw through.
#pragma once

#include "registration/cloud/rays.hpp"

namespace pmc::PMC_PATH {

// Each return stands for a ball of `radius`, so that the gaps which downsampling leaves are not free space.
// That is also the unit of the ranges.
inline std::vector<Visibility::Range> nearest_balls(const Observer& observer) {
  constexpr int kRow = Visibility::kRow;
  std::vector<Visibility::Range> nearest(Visibility::kPixels, Visibility::kNothing);
  for (int first = 0; first < observer.count; first += kFloatLanes) {
    const Lanes ray = Lanes::at(observer.returns, first, observer.count) - Lanes::all(observer.sensor);
    const Floats depth = larger(larger(magnitude(ray.x), magnitude(ray.y)), magnitude(ray.z)) + 1e-6f;
    const Floats across = observer.radius * (Visibility::kSide / 2) / depth + 0.5f;
    const Ints pixels = pixels_of(ray), ranges = ranges_of(ray * splat(1 / observer.radius)),
               widths = truncated(
                   smaller(larger(across, splat(observer.least_pixels)), splat(Visibility::kWidest)));
    for (int lane = 0; lane < kFloatLanes; ++lane) {
      const int width = widths[lane];
      if (pixels[lane] == 0) continue;
      for (int row = -width; row <= width; ++row) {
        Visibility::Range* middle = nearest.data() + pixels[lane] + row * kRow;
        for (int column = -width; column <= width; ++column)
          middle[column] = std::min<int>(middle[column], ranges[lane]);
      }
    }
  }
  return nearest;
}

inline std::vector<Observation> observe(const Observer& observer, const Point* points, int count,
                                        Budget& budget) {
  const std::vector<Visibility::Range> cleared = cleared_by(nearest_balls(observer), budget);
  std::vector<Observation> found;
  for (int first = 0; first < count; first += kFloatLanes) {
    check_now_and_then(budget, first);
    const Lanes ray = Lanes::at(points, first, count) - Lanes::all(observer.sensor);
    const Ints near = within(first, count) & (ray.squared() < observer.reach * observer.reach);
    if (!mask_of(near)) continue;
    const Ints steps = gather<Ints>(cleared.data(), pixels_of(ray));
    const Floats range = root(ray.squared()),
                 gap = to_floats(steps) * (observer.radius / Visibility::kSteps) - range;
    for (Word rest = mask_of(near & (steps >= 0) & (gap > -observer.depth)); rest; rest &= rest - 1) {
      const int lane = __builtin_ctzll(rest);
      found.push_back({first + lane, range[lane], gap[lane]});
    }
  }
  return found;
}

}  // namespace pmc::PMC_PATH
