#include "paper/ransac.hpp"

#include <algorithm>
#include <array>
#include <random>

namespace pmc::paper {
namespace {

constexpr double kConfidence = 0.99;        // that some sample held inliers only
constexpr int kSamplesBetweenChecks = 256;  // of the clock: some ten microseconds where none is scored

using Triangle = std::array<Vector3, 3>;

// A frame at a triangle's centroid, with u and v in its plane. NaN where the triangle has no area.
struct Frame {
  Vector3 origin, u, v, normal;

  explicit Frame(const Triangle& corners)
      : origin((1.0 / 3) * (corners[0] + corners[1] + corners[2])),
        u(unit(corners[1] - corners[0])),
        normal(unit(cross(u, corners[2] - corners[0]))) {
    v = cross(normal, u);
  }

  Vector3 local(Vector3 point) const {
    const Vector3 offset = point - origin;
    return {dot(u, offset), dot(v, offset), dot(normal, offset)};
  }
};

// The least-squares motion between two triangles, in closed form: plane onto plane, then a turn within it.
class Motion {
 public:
  Motion(const Triangle& from, const Triangle& to) {
    const Frame a(from), b(to);
    Vector3 turn{0, 0, 0};  // cosine and sine
    for (int corner = 0; corner < 3; ++corner) {
      const Vector3 p = a.local(from[corner]), q = b.local(to[corner]);
      turn = turn + Vector3{p.x * q.x + p.y * q.y, p.x * q.y - p.y * q.x, 0};
    }
    turn = unit(turn);
    const Vector3 u = turn.x * b.u + turn.y * b.v, v = cross(b.normal, u);
    rows_ = {u.x * a.u + v.x * a.v + b.normal.x * a.normal, u.y * a.u + v.y * a.v + b.normal.y * a.normal,
             u.z * a.u + v.z * a.v + b.normal.z * a.normal};
    shift_ = b.origin - rotate(a.origin);
  }

  bool aligns(Vector3 x, Vector3 y, double threshold) const {
    const Vector3 gap = rotate(x) + shift_ - y;
    return dot(gap, gap) <= threshold * threshold;
  }

 private:
  Vector3 rotate(Vector3 point) const {
    return {dot(rows_[0], point), dot(rows_[1], point), dot(rows_[2], point)};
  }

  std::array<Vector3, 3> rows_;
  Vector3 shift_;
};

// How many samples give kConfidence of drawing three distinct inliers, were there this many.
double samples_needed(double inliers, double count) {
  const double chance = inliers * (inliers - 1) * (inliers - 2) / (count * count * count);
  return std::log(1 - kConfidence) / std::log1p(-chance);
}

}  // namespace

Consensus ransac(const Vector3* x, const Vector3* y, std::size_t count, double threshold, std::uint64_t seed,
                 Budget& budget, std::int64_t most_samples) {
  Consensus best;
  if (count < 3) return best;
  std::mt19937_64 random(seed);
  const auto draw = [&] { return (random() >> 32) * count >> 32; };  // the same with every standard library
  // Any two inliers pass this, so it spares scoring most samples and loses no good one.
  const auto consistent = [&](std::size_t i, std::size_t j) {
    return i != j && std::abs(norm(x[i] - x[j]) - norm(y[i] - y[j])) <= 2 * threshold;
  };
  double needed = samples_needed(3, count);
  std::int64_t samples = 0;
  for (; samples < needed; ++samples) {
    if (samples == most_samples || (samples % kSamplesBetweenChecks == 0 && budget.expired())) break;
    const std::size_t a = draw(), b = draw();
    if (!consistent(a, b)) continue;
    const std::size_t c = draw();
    if (!consistent(a, c) || !consistent(b, c)) continue;
    if (budget.expired()) break;
    const Motion motion({x[a], x[b], x[c]}, {y[a], y[b], y[c]});
    std::size_t inliers = 0;
    for (std::size_t i = 0; i < count; ++i) inliers += motion.aligns(x[i], y[i], threshold);
    if (inliers < 3 || inliers <= best.inliers.size()) continue;
    best.inliers.clear();
    for (std::size_t i = 0; i < count; ++i) {
      if (motion.aligns(x[i], y[i], threshold)) best.inliers.push_back(static_cast<int>(i));
    }
    needed = samples_needed(inliers, count);
  }
  best.confident = samples >= needed;
  return best;
}

}  // namespace pmc::paper
