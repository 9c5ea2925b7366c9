#include "registration/planar/bearings.hpp"

namespace pmc {
namespace {

// Whether the wall through `before` and `from` goes on to `to`.
bool continues(Point before, Point from, Point to, float voxel) {
  constexpr float kShortest = 0.25f;  // of the gap: a shorter piece says too little of its direction
  constexpr float kBend = 0.12f;      // of the shorter piece
  constexpr float kNoise = 0.25f;     // voxels
  const float piece = (from - before).norm(), gap = (to - from).norm();
  const float aside = std::abs((from - before).cross(to - before).z) / (piece + gap);
  return piece > kShortest * gap && (from - before).dot(to - from) > 0 &&
         aside < std::min(kNoise * voxel, kBend * std::min(piece, gap));
}

}  // namespace

std::vector<Point> outline_of(const Sweep& sweep, float voxel, Budget& budget) {
  constexpr float kStep = 0.33f, kLongest = 12;  // voxels
  constexpr float kWidest = 0.04f;               // radians between two rays: more, and some returned nothing
  std::vector<std::pair<float, int>> order;
  for (const Point point : sweep.points) {
    check_now_and_then(budget, order.size());
    order.push_back({bearing_of(point - sweep.sensor), order.size()});
  }
  std::sort(order.begin(), order.end());
  const int count = order.size();
  const auto at = [&](int i) { return sweep.points[order[(i + count) % count].second]; };
  std::vector<Point> outline = sweep.points;
  for (int i = 0; i + 1 < count; ++i) {
    check_now_and_then(budget, i);
    const Point from = at(i), to = at(i + 1);
    const float gap = (to - from).norm() / voxel;
    if (!(gap > 2 * kStep && gap < kLongest) || order[i + 1].first - order[i].first > kWidest) continue;
    if (!continues(at(i - 1), from, to, voxel) && !continues(at(i + 2), to, from, voxel)) continue;
    const int steps = gap / kStep;
    for (int k = 1; k < steps; ++k) outline.push_back(from + (to - from) * (float(k) / steps));
  }
  return outline;
}

}  // namespace pmc
