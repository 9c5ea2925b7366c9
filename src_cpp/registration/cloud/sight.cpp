#include "registration/cloud/sight.hpp"

namespace pmc {

// Four squares stand round each pixel like a pinwheel's vanes. They grow until each holds a ray.
Sight::Sight(const Point* points, std::size_t count, Point sensor, float scale, Budget& budget)
    : sensor_(sensor * scale), cleared_(6 * kRow * kRow, -1) {
  std::vector<Range> nearest(cleared_.size(), kNothing);
  for (std::size_t i = 0; i < count; ++i) {
    check_now_and_then(budget, i);
    const Point ray = points[i] * scale - sensor_;
    Range& range = nearest[pixel(ray)];
    range = std::min<float>(range, ray.norm() * kSteps);
  }
  std::vector<Range> squares = nearest, wider = nearest;  // the least in a square, by its first pixel
  const int border = kWidest * (kRow + 1), end = int(cleared_.size()) - border;
  int side = 1;
  for (const int growth : {1, 1, 1, 2, 0}) {
    check(budget);
    const Range* __restrict in = squares.data();
    const Range* __restrict own = nearest.data();
    Range* __restrict out = cleared_.data();
    for (int at = border; at < end; ++at) {
      const Range a = in[at + kRow], b = in[at - (side - 1) * kRow + 1];
      const Range c = in[at - side * kRow - (side - 1)], d = in[at - side];
      const Range most = std::max(std::max(a, b), std::max(c, d));
      const Range least = std::min(std::min(std::min(a, b), std::min(c, d)), Range(own[at]));
      out[at] = (out[at] < 0) & (most != kNothing) ? least : out[at];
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
}

}  // namespace pmc
