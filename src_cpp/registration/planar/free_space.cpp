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

}  // namespace pmc
