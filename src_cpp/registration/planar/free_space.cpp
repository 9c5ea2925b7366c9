#include "registration/planar/free_space.hpp"

namespace pmc {

FreeSpace::FreeSpace(const std::vector<Sweep>& sweeps, float scale, Budget& budget) {
  constexpr int kWidest = 5;  // sectors: rays further off say nothing
  constexpr float kNothing = 1e30f;
  for (const Sweep& sweep : sweeps) {
    std::array<float, kSectors> nearest;
    nearest.fill(kNothing);
    for (std::size_t i = 0; i < sweep.points.size(); ++i) {
      check_now_and_then(budget, i);
      const Point ray = (sweep.points[i] - sweep.sensor) * scale;
      if (ray.squared() < kNothing) nearest[sector(ray)] = std::min(nearest[sector(ray)], ray.norm());
    }
    const auto beside = [&](int at, int way) {
      for (int k = 1; k <= kWidest; ++k) {
        if (const float range = nearest[(at + way * k + kSectors) % kSectors]; range < kNothing) return range;
      }
      return -1.f;
    };
    Fan& fan = fans_.emplace_back();
    fan.sensor = sweep.sensor * scale;
    for (int at = 0; at < kSectors; ++at)
      fan.cleared[at] = std::min({nearest[at], beside(at, -1), beside(at, 1)});
  }
}

FreeSpace::FreeSpace(std::vector<std::int8_t> depths, int columns, const Pose& to_cells)
    : depths_(std::move(depths)), rows_(depths_.size() / columns), columns_(columns), to_cells_(to_cells) {}

void FreeSpace::orient(Surface& surface, Budget& budget) const {
  constexpr float kAside = 1.5f, kHidden = -3;  // voxels
  constexpr float kFlat = 0.5f;
  constexpr float kMostHidden =
      0.2f;  // of the points. With more, the laser did not stand where it is said to
  int hidden = 0;
  for (int i = 0; i < surface.size && !fans_.empty(); ++i) {
    check_now_and_then(budget, i);
    const float found = depth(surface.points[i], surface.patches[i].normal, 1, 0);
    hidden += found > kUnseen && found < kHidden;
  }
  if (hidden > kMostHidden * surface.size) return;
  for (int i = 0; i < surface.size; ++i) {
    check_now_and_then(budget, i);
    Patch& patch = surface.patches[i];
    const Point normal = patch.normal;
    const auto is_free = [&](float way) { return depth(surface.points[i] + normal * way, normal, 0, 0) > 0; };
    const bool ahead = is_free(kAside), behind = is_free(-kAside);
    patch.sided = ahead != behind && patch.flatness > kFlat;
    if (behind) patch.normal = normal * -1.f;
  }
}

}  // namespace pmc
