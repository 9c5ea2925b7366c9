#include <algorithm>
#include <numeric>

#include "tracking/api.hpp"

namespace pmc::tracking {
namespace {

constexpr float kSpacing = 3;  // cells between ends, so that the beams count lengths of wall
constexpr std::size_t kMostBeams = 1200;
constexpr float kFarthest = 2000;
// Cells, and cells for each cell of range: a map's walls are blurred, and its far ones a little bent.
constexpr float kTolerance = 0.65f, kToleranceByRange = 0.006f;
constexpr float kClearance = 1;  // cells, beside two tolerances, from any end: beyond that a beam is clear

// The ends that have been kept, by squares of kSpacing. Squares that share a slot only cost time.
class Thinning {
 public:
  bool add(Point end) {
    const int column = int(std::floor(end.x / kSpacing)), row = int(std::floor(end.y / kSpacing));
    if (!ends_.empty() && is_near(ends_.back(), end)) return false;
    for (int k = 0; k < 9; ++k) {
      for (int at = heads_[slot(column + k % 3 - 1, row + k / 3 - 1)]; at; at = next_[at - 1]) {
        if (is_near(ends_[at - 1], end)) return false;
      }
    }
    int& head = heads_[slot(column, row)];
    ends_.push_back(end), next_.push_back(head), head = int(ends_.size());
    return true;
  }

 private:
  static bool is_near(Point a, Point b) { return (a - b).dot(a - b) < kSpacing * kSpacing; }
  static unsigned slot(int column, int row) { return (unsigned(column) + 67 * unsigned(row)) % 4096; }

  std::array<int, 4096> heads_{};
  std::vector<int> next_;
  std::vector<Point> ends_;
};

// A beam that grazes a wall or a corner says nothing from there on.
float clear_share(const Beam& beam, const std::vector<float>& xs, const std::vector<float>& ys) {
  const float length = std::max((beam.end - beam.origin).norm(), 1e-3f),
              width = kClearance + 2 * beam.tolerance;
  const Point way = (beam.end - beam.origin) * (1 / length);
  int clear = int(length);
  for (std::size_t k = 0; k < xs.size(); ++k) {
    const Point to = Point{xs[k], ys[k]} - beam.origin;
    const float along = way.dot(to), aside = std::abs(way.cross(to));
    clear = std::min(clear, int((along > 0) & (aside < width) ? along : length));
  }
  return std::max(clear - width, 0.0f) / length;
}

}  // namespace

std::vector<Beam> beams_of(const std::vector<Point>& ends, const std::vector<Point>& origins,
                           const std::vector<float>& slacks) {
  Thinning thinning;
  std::vector<Beam> beams;
  std::vector<float> xs, ys;
  for (std::size_t k = 0; k < ends.size() && beams.size() < kMostBeams; ++k) {
    const Point origin = origins.empty() ? Point{0, 0} : origins[k];
    const float range = (ends[k] - origin).norm();
    if (!(range < kFarthest && ends[k].norm() < 2 * kFarthest) || !thinning.add(ends[k])) continue;
    const float tolerance = kTolerance + kToleranceByRange * range + (slacks.empty() ? 0 : slacks[k]);
    beams.push_back({origin, ends[k], tolerance, 0}), xs.push_back(ends[k].x), ys.push_back(ends[k].y);
  }
  std::size_t stride = std::size_t(0.618 * beams.size()) + 1;
  while (!beams.empty() && std::gcd(stride, beams.size()) != 1) ++stride;
  std::vector<Beam> spread;
  for (std::size_t k = 0; k < beams.size(); ++k) {
    spread.push_back(beams[k * stride % beams.size()]);
    spread.back().clear = clear_share(spread.back(), xs, ys);
  }
  return spread;
}

}  // namespace pmc::tracking
