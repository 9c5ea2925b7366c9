// The farthest points of a cloud, among which are those that are no surface.
#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "common/vector3.hpp"

namespace pmc {

// Half the side of the cube about the origin that holds this share of the points.
inline float half_extent(const Point* points, std::size_t count, double share) {
  const auto size = [](Point p) { return std::max({std::abs(p.x), std::abs(p.y), std::abs(p.z)}); };
  if (share >= 1 || count == 0) {
    float largest = 0;
    for (std::size_t i = 0; i < count; ++i) largest = std::max(largest, size(points[i]));
    return largest;
  }
  std::vector<float> sizes(count);
  std::transform(points, points + count, sizes.begin(), size);
  const auto at = sizes.begin() + std::size_t(std::max(share, 0.0) * count);
  std::nth_element(sizes.begin(), at, sizes.end());
  return *at;
}

// From a sensor to some finite points.
struct Rays {
  std::vector<Vector> rays;
  std::vector<double> ranges;
  std::vector<int> farthest;  // rows, the farthest first

  Rays(const Vector* points, std::size_t count, Vector sensor, std::size_t most)
      : rays(count), ranges(count), farthest(count) {
    for (std::size_t i = 0; i < count; ++i) rays[i] = points[i] - sensor, ranges[i] = rays[i].norm();
    std::iota(farthest.begin(), farthest.end(), 0);
    most = std::min(most, count);
    std::partial_sort(farthest.begin(), farthest.begin() + most, farthest.end(),
                      [&](int a, int b) { return ranges[a] > ranges[b]; });
    farthest.resize(most);
  }
};

}  // namespace pmc
