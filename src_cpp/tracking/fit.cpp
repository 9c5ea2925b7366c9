// ICP against the likelihood field, and the fate of each beam.
#include <algorithm>

#include "tracking/api.hpp"

namespace pmc::tracking {
namespace {

// The robust kernel's width in each round, in tolerances, and the beams that take part.
constexpr std::array<float, 6> kWidths = {4, 3, 2, 1.4f, 1, 1};
constexpr std::array<float, 3> kQuickWidths = {4, 2.5f, 1.4f};
constexpr std::size_t kMostAligned = 300, kQuicklyAligned = 64;
constexpr Matrix kNearItsStart = {0.01, 0, 0, 0, 0.01, 0, 0, 0, 25};
constexpr float kSigma = 2.0f;  // tolerances: more than one beam errs by, as neighbours err together
// A normal that leans less than this towards the weakest direction does so by the grid's roughness alone.
constexpr float kRoughness = 0.15f;
constexpr float kMissed = 2.2f;  // tolerances, from which an end is on no wall
constexpr float kBeside = 1;     // cells that are added to a tolerance, for a scan that is bent
constexpr float kTails = 8;      // χ² at which the prior has half its weight
constexpr float kThin = 0.8f;    // cells from a wall's middle, within which a beam passes through it
constexpr float kPiece = 3;      // cells of wall that count as one beam
constexpr float kPost = 0.25f;   // of that, for what is not flat: legs move, and beams slip between them

struct Placed {
  explicit Placed(const Pose& pose)
      : position{float(pose[0]), float(pose[1])},
        heading{float(std::cos(pose[2])), float(std::sin(pose[2]))} {}
  Point operator()(Point point) const { return position + point.rotated(heading); }
  Point position, heading;
};

struct NormalEquations {
  void add(Point direction, Point arm, float residual, float weight) {
    const float row[] = {direction.x, direction.y, arm.cross(direction)};
    for (int i = 0; i < 3; ++i) {
      gradient[i] += weight * row[i] * residual;
      for (int j = 0; j < 3; ++j) matrix[3 * i + j] += weight * row[i] * row[j];
    }
  }
  Point weakest() const {
    const double angle = std::atan2(2 * matrix[1], matrix[0] - matrix[4]) / 2;
    return {float(-std::sin(angle)), float(std::cos(angle))};
  }
  Matrix matrix{};
  Pose gradient{};
};

NormalEquations linearised(const Field& field, const std::vector<Beam>& beams, std::size_t most,
                           const Pose& pose, float width, Point weakest) {
  NormalEquations sums;
  const Placed placed(pose);
  for (std::size_t k = 0; k < std::min(beams.size(), most); ++k) {
    const Point end = placed(beams[k].end), arm = end - placed.position;
    const Wall* wall = field.nearest(end).wall;
    if (!wall) continue;
    const Point gap = end - wall->centre, along{wall->normal.y, -wall->normal.x};
    const float tolerance = beams[k].tolerance, scale = 2 * width * tolerance;
    const float kernel = 1 / (1 + gap.dot(gap) / (scale * scale)) / (kSigma * tolerance);
    const float lean = wall->normal.dot(weakest), weight = kernel * kernel;
    const Point normal = std::abs(lean) < kRoughness ? wall->normal - weakest * lean : wall->normal;
    sums.add(normal, arm, gap.dot(wall->normal), weight);
    if (wall->flatness < 1) sums.add(along, arm, gap.dot(along), 0.5f * weight * (1 - wall->flatness));
  }
  return sums;
}

// By Cramer's rule. Zero if the matrix is singular.
Pose solved(const Matrix& m, const Pose& b) {
  const auto cofactor = [&](int i, int j) {
    const auto at = [&](int down, int right) { return m[3 * ((i + down) % 3) + (j + right) % 3]; };
    return at(1, 1) * at(2, 2) - at(1, 2) * at(2, 1);
  };
  const double determinant = m[0] * cofactor(0, 0) + m[1] * cofactor(0, 1) + m[2] * cofactor(0, 2);
  Pose x{};
  for (int k = 0; k < 9 && determinant > 0; ++k) x[k / 3] += cofactor(k % 3, k / 3) * b[k % 3] / determinant;
  return x;
}

// The first wall on the clear part of a beam. It leaps as far as the field says is empty.
const Wall* wall_on(const Field& field, Point origin, Point end, float clear) {
  const float length = (end - origin).norm();
  const Point way = (end - origin) * (1 / length);
  for (float at = 2; at < clear * length;) {
    const auto [wall, distance] = field.nearest(origin + way * at);
    if (distance < kThin) return wall;
    at += std::max(distance - 1.2f, 0.7f);
  }
  return nullptr;
}

// Adds a beam to the hits, and returns its share in those that are near.
float count_hit(const Field& field, Point end, float tolerance, Fit& found) {
  const Wall* wall = field.nearest(end).wall;
  if (!wall) return 0;
  const Point gap = end - wall->centre;
  const float miss = std::max(std::abs(gap.dot(wall->normal)), gap.norm() - 0.7f);
  const auto share = [&](float within) {
    return std::clamp((kMissed - miss / within) / (kMissed - 1), 0.0f, 1.0f);
  };
  const float on = share(tolerance), near = share(tolerance + kBeside);
  found.hit += on, found.near += near, found.rmse += near * miss * miss;
  return near;
}

void count_fates(const Field& field, const std::vector<Beam>& beams, Fit& found) {
  const Placed placed(found.pose);
  std::vector<std::pair<std::int64_t, float>> pieces;
  for (const Beam& beam : beams) {
    const Point end = placed(beam.end);
    const float near = count_hit(field, end, beam.tolerance, found);
    const Wall* passed = wall_on(field, placed(beam.origin), end, beam.clear);
    if (!passed && !field.is_free(end)) found.unknown += 1 - near;
    if (!passed) continue;
    const Point piece = passed->centre * (1 / kPiece);
    pieces.emplace_back(std::int64_t(piece.x) << 32 | std::int64_t(piece.y),
                        -std::max(passed->flatness, kPost));
  }
  std::sort(pieces.begin(), pieces.end());
  for (std::size_t k = 0; k < pieces.size(); ++k) {
    if (k == 0 || pieces[k].first != pieces[k - 1].first) found.crossed -= pieces[k].second;
  }
  found.rmse = std::sqrt(found.rmse / std::max(found.near, 1e-6f));
}

template <class Widths>
Fit aligned(const Field& field, const std::vector<Beam>& beams, std::size_t most, const Widths& widths,
            Pose start, Pose mean, const Matrix& prior) {
  Fit found{};
  Point weakest{0, 0};
  found.pose = start;
  for (float width : widths) {
    NormalEquations sums = linearised(field, beams, most, found.pose, width, weakest);
    found.information = sums.matrix, weakest = sums.weakest();
    Pose offset{found.pose[0] - mean[0], found.pose[1] - mean[1],
                std::remainder(found.pose[2] - mean[2], 2 * M_PI)};
    const auto term = [&](int k) { return offset[k / 3] * prior[k] * offset[k % 3]; };
    found.slip = float(term(0) + 2 * term(1) + term(4)), found.turn = float(term(8));
    const double held = 1 / std::sqrt(1 + found.slip / kTails);
    const Pose weights{held, held, 1 / std::sqrt(1 + found.turn / kTails)};
    for (int k = 0; k < 9; ++k) {
      const double information = weights[k / 3] * prior[k] * weights[k % 3];
      sums.gradient[k / 3] += information * offset[k % 3], sums.matrix[k] += information;
    }
    found.posterior = sums.matrix;
    const Pose step = solved(sums.matrix, sums.gradient);
    for (int k = 0; k < 3; ++k) found.pose[k] -= step[k];
  }
  return found;
}

}  // namespace

Fit fit(const Field& field, const std::vector<Beam>& beams, Pose start, Pose mean, const Matrix& prior) {
  Fit found = aligned(field, beams, kMostAligned, kWidths, start, mean, prior);
  count_fates(field, beams, found);
  return found;
}

Fit quick_fit(const Field& field, const std::vector<Beam>& beams, Pose start) {
  Fit found = aligned(field, beams, kQuicklyAligned, kQuickWidths, start, start, kNearItsStart);
  const Placed placed(found.pose);
  for (const Beam& beam : beams) count_hit(field, placed(beam.end), beam.tolerance, found);
  return found;
}

}  // namespace pmc::tracking
