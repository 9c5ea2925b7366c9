// How far a sensor's rays went, and so which patches they went through.
#pragma once

#include "registration/lanes.hpp"

namespace pmc::PMC_PATH {

// Pixel 0, which is in the border, for a ray with no direction.
inline Ints pixels_of(const Lanes& ray) {
  const Floats x = magnitude(ray.x), y = magnitude(ray.y), longest = larger(larger(x, y), magnitude(ray.z));
  const Ints on_x = x == longest, on_y = y == longest, valid = (longest > 1e-6f) & (ray.squared() < 1e30f);
  const auto by_face = [&](auto a, auto b, auto c) { return on_x ? a : on_y ? b : c; };
  const auto across = [&, scale = 0.4999f * Visibility::kSide / longest](Floats along) {
    return truncated(where(valid, along * scale + Visibility::kRow / 2));
  };
  const Ints face = by_face(Ints{}, Ints{} + 2, Ints{} + 4) - (by_face(ray.x, ray.y, ray.z) < 0);
  return valid & ((face * Visibility::kRow + across(by_face(ray.y, ray.z, ray.x))) * Visibility::kRow +
                  across(by_face(ray.z, ray.x, ray.y)));
}

// What the rays cleared, given the nearest return in each pixel. Four squares stand round each pixel like a
// pinwheel's vanes. They grow until each holds a ray.
inline std::vector<Visibility::Range> cleared_by(const std::vector<Visibility::Range>& nearest,
                                                 Budget& budget) {
  using Range = Visibility::Range;
  constexpr int kRow = Visibility::kRow, kPixels = Visibility::kPixels;
  constexpr Range kNothing = Visibility::kNothing;
  std::vector<Range> cleared(kPixels, -1);
  std::vector<Range> squares = nearest, wider = nearest;  // the least in a square, by its first pixel
  const int border = Visibility::kWidest * (kRow + 1), end = kPixels - border;
  int side = 1;
  for (const int growth : {1, 1, 1, 2, 0}) {
    check(budget);
    const Range* __restrict in = squares.data();
    const Range* __restrict own = nearest.data();
    Range* __restrict out = cleared.data();
    for (int at = border; at < end; ++at) {
      const Range a = in[at + kRow], b = in[at - (side - 1) * kRow + 1];
      const Range c = in[at - side * kRow - (side - 1)], d = in[at - side];
      const Range most = std::max(std::max(a, b), std::max(c, d));
      const Range least = std::min(std::min(std::min(a, b), std::min(c, d)), Range(own[at]));
      out[at] = ((out[at] < 0) & (most != kNothing)) ? least : out[at];
    }
    Range* __restrict next = wider.data();
    for (int at = 0; at < end && growth; ++at) {
      const Range a = in[at], b = in[at + growth], c = in[at + growth * kRow],
                  d = in[at + growth * (kRow + 1)];
      next[at] = std::min(std::min(a, b), std::min(c, d));
    }
    squares.swap(wider);
    side += growth;
  }
  return cleared;
}

inline Ints ranges_of(const Lanes& ray) {
  return truncated(smaller(root(ray.squared()) * Visibility::kSteps, splat(Visibility::kNothing)));
}

// The points and the sensor are multiplied by `scale`.
inline Visibility visibility_of(const Point* points, std::size_t count, Point sensor, float scale,
                                Budget& budget) {
  if (count == 0) return {sensor * scale, {}, {}};
  std::vector<Visibility::Range> nearest(Visibility::kPixels, Visibility::kNothing);
  for (std::size_t first = 0; first < count; first += kFloatLanes) {
    check_now_and_then(budget, first);
    const Lanes ray = Lanes::at(points, first, count) * splat(scale) - Lanes::all(sensor * scale);
    const Ints pixels = pixels_of(ray), ranges = ranges_of(ray);
#pragma GCC unroll 16
    for (int lane = 0; lane < kFloatLanes; ++lane)
      nearest[pixels[lane]] = std::min<int>(nearest[pixels[lane]], int(ranges[lane]));
  }
  return {sensor * scale, cleared_by(nearest, budget), {}};
}

// How far the rays went on behind the `wanted` patches, less what noise and a slightly wrong pose explain.
// Above 0 they went through one. Far below 0 it was hidden, out of view, or not wanted.
__attribute__((always_inline)) inline Floats passed_by(const Visibility& visibility, const Patches& patches,
                                                       Ints wanted) {
  constexpr float kClearance = 0.5f, kPerRange = 0.01f;  // voxels
  Floats passed = splat(FreeSpace::kUnseen);
  if (visibility.in_plane) {
    for (Word rest = mask_of(wanted); rest; rest &= rest - 1) {
      const Patch patch = patches[__builtin_ctzll(rest)];
      passed[__builtin_ctzll(rest)] =
          visibility.in_plane->depth(patch.point, patch.normal, patch.flatness, kPerRange);
    }
    return passed - kClearance;
  }
  if (visibility.cleared.empty()) return passed;
  const Lanes ray = patches.point - Lanes::all(visibility.sensor);
  const Floats cleared =
      to_floats(gather<Ints>(visibility.cleared.data(), pixels_of(ray))) * (1 / Visibility::kSteps);
  const Floats range = root(ray.squared());
  const Floats squarely = larger(magnitude(ray.dot(patches.normal)) / (range + 1e-6f), 1 - patches.flatness);
  return (wanted & (cleared >= 0)) ? (cleared - range) * squarely - kClearance - kPerRange * range : passed;
}

}  // namespace pmc::PMC_PATH
