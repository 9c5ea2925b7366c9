// What a sensor saw in each direction, on a cube map: it needs no sensor model and no "up". rays.hpp fills
// it in and reads it.
#pragma once

#include <optional>

#include "registration/planar/free_space.hpp"

namespace pmc {

struct Visibility {
  using Range = std::int16_t;
  static constexpr int kSide = 128;                 // pixels, of 0.45 to 0.9 degrees
  static constexpr int kWidest = 6;                 // pixels: rays further off say nothing
  static constexpr int kRow = kSide + 2 * kWidest;  // with an empty border
  static constexpr int kPixels = 6 * kRow * kRow;
  static constexpr Range kNothing = 0x7fff;  // also for returns from further off than that
  static constexpr float kSteps = 16;        // of a Range, in one voxel

  Point sensor;
  // The range that the rays on all sides of a pixel reached, or -1 if some side has none. No flat surface
  // that they hit lies nearer, however sparse they are and however they graze it. Empty without any rays.
  std::vector<Range> cleared;
  std::optional<FreeSpace> in_plane;  // in place of `cleared`
};

}  // namespace pmc
