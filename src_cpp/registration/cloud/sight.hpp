// What a sensor saw in each direction, on a cube map: it needs no sensor model and no "up".
#pragma once

#include <optional>

#include "registration/planar/free_space.hpp"

namespace pmc {

class Sight {
 public:
  // The points and the sensor are multiplied by `scale`.
  Sight(const Point* points, std::size_t count, Point sensor, float scale, Budget& budget);

  // In a plane.
  Sight(FreeSpace free, Point sensor) : sensor_(sensor), in_plane_(std::move(free)) {}

  Point sensor() const { return sensor_; }
  const std::optional<FreeSpace>& in_plane() const { return in_plane_; }

  // The range that the rays on all sides of `ray` reached, or a negative number if some side has none. No
  // flat surface that they hit lies nearer, however sparse they are and however they graze it.
  float cleared(Point ray) const { return cleared_[pixel(ray)] * (1 / kSteps); }

 private:
  using Range = std::int16_t;
  static constexpr int kSide = 128;                 // pixels, of 0.45 to 0.9 degrees
  static constexpr int kWidest = 6;                 // pixels: rays further off say nothing
  static constexpr int kRow = kSide + 2 * kWidest;  // with an empty border
  static constexpr float kSteps = 16;               // of a Range, in one voxel
  static constexpr Range kNothing = 0x7fff;         // also for returns from further off than that

  static int pixel(Point ray) {
    const float along[5] = {ray.x, ray.y, ray.z, ray.x, ray.y};
    const float x = std::abs(ray.x), y = std::abs(ray.y), z = std::abs(ray.z), longest = std::max({x, y, z});
    if (!(longest > 1e-6f && ray.squared() < 1e30f)) return 0;
    const int axis = (x != longest) * (1 + (y != longest));
    const float scale = 0.4999f * kSide / longest;
    const int u = along[axis + 1] * scale + kRow / 2, v = along[axis + 2] * scale + kRow / 2;
    return ((2 * axis + (along[axis] < 0)) * kRow + u) * kRow + v;
  }

  Point sensor_;
  std::vector<Range> cleared_;
  std::optional<FreeSpace> in_plane_;
};

}  // namespace pmc
