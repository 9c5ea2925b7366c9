#include "paper/ransac.hpp"

#include <algorithm>
#include <array>
#include <random>

namespace pmc::paper {
namespace {

constexpr double kConfidence = 0.99;        // that some sample held inliers only
constexpr int kSamplesBetweenChecks = 256;  // of the clock: some ten microseconds where none is scored

using Triangle = std::array<Vector, 3>;

// A frame at a triangle's centroid, with u and v in its plane. NaN where the triangle has no area.
struct Frame {
  Vector origin, u, v, normal;

  explicit Frame(const Triangle& corners)
      : origin((corners[0] + corners[1] + corners[2]) * (1.0 / 3)),
        u((corners[1] - corners[0]).unit()),
        normal(u.cross(corners[2] - corners[0]).unit()) {
    v = normal.cross(u);
  }

  Vector local(Vector point) const {
    const Vector offset = point - origin;
    return {u.dot(offset), v.dot(offset), normal.dot(offset)};
  }
};

// The least-squares motion between two triangles, in closed form: plane onto plane, then rotated within it.
class Motion {
 public:
  Motion(const Triangle& from, const Triangle& to) {
    const Frame a(from), b(to);
    Vector rotation{0, 0, 0};  // cosine and sine
    for (int corner = 0; corner < 3; ++corner) {
      const Vector p = a.local(from[corner]), q = b.local(to[corner]);
      rotation = rotation + Vector{p.x * q.x + p.y * q.y, p.x * q.y - p.y * q.x, 0};
    }
    rotation = rotation.unit();
    const Vector u = b.u * rotation.x + b.v * rotation.y, v = b.normal.cross(u);
    rows_ = {a.u * u.x + a.v * v.x + a.normal * b.normal.x, a.u * u.y + a.v * v.y + a.normal * b.normal.y,
             a.u * u.z + a.v * v.z + a.normal * b.normal.z};
    translation_ = b.origin - rotate(a.origin);
  }

  bool aligns(Vector x, Vector y, double threshold) const {
    const Vector gap = rotate(x) + translation_ - y;
    return gap.squared() <= threshold * threshold;
  }

 private:
  Vector rotate(Vector point) const {
    return {rows_[0].dot(point), rows_[1].dot(point), rows_[2].dot(point)};
  }

  std::array<Vector, 3> rows_;
  Vector translation_;
};

// How many samples give kConfidence of drawing three distinct inliers, were there this many.
double samples_needed(double inliers, double count) {
  const double chance = inliers * (inliers - 1) * (inliers - 2) / (count * count * count);
  return std::log(1 - kConfidence) / std::log1p(-chance);
}

}  // namespace

Consensus ransac(const Vector* x, const Vector* y, std::size_t count, double threshold, std::uint64_t seed,
                 Budget& budget, std::int64_t most_samples) {
  Consensus best;
  if (count < 3) return best;
  std::mt19937_64 random(seed);
  const auto draw = [&] { return (random() >> 32) * count >> 32; };  // the same with every standard library
  // Any two inliers pass this, so it spares scoring most samples and loses no good one.
  const auto consistent = [&](std::size_t i, std::size_t j) {
    return i != j && std::abs((x[i] - x[j]).norm() - (y[i] - y[j]).norm()) <= 2 * threshold;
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
