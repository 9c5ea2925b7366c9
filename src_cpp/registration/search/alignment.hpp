// Lays one cloud's probes on the other: to screen a pose, to refine it by ICP, and to see how it fares.
#pragma once

#include "registration/lanes.hpp"

namespace pmc::PMC_PATH {

// The normal equations of point-to-plane ICP, for a small move and a small turn about `centre`.
class PlaneSystem {
 public:
  explicit PlaneSystem(Point centre) : centre_(centre) {}

  // `gap` is how far the source must move along `normal`, at `point`.
  void add(Point point, Point normal, float gap, float weight) {
    const Point lever = (point - centre_).cross(normal);
    const float row[8] = {normal.x, normal.y, normal.z, lever.x, lever.y, lever.z, gap, 0};
    for (int i = 0; i < 6; ++i) {
      for (int j = 0; j < 8; ++j) sums_[i][j] += weight * row[i] * row[j];
    }
  }

  void add(const PlaneSystem& other) {
    for (int i = 0; i < 48; ++i) sums_[i / 8][i % 8] += other.sums_[i / 8][i % 8];
  }

  // Applies the solution to the pose. Returns about how far that moved the points.
  float step(Pose& pose) const {
    double a[6][7];
    for (int i = 0; i < 42; ++i) a[i / 7][i % 7] = sums_[i / 7][i % 7];
    const double weight = a[0][0] + a[1][1] + a[2][2], inertia = a[3][3] + a[4][4] + a[5][5];
    if (!(weight > 1e-3 && inertia > 1e-3)) return 0;
    constexpr double kDamping = 1e-4;  // keeps a direction that nothing constrains where it is
    for (int i = 0; i < 6; ++i) a[i][i] += kDamping * (i < 3 ? weight : inertia);
    for (int i = 0; i < 6; ++i) {
      for (int r = 0; r < 6; ++r) {
        const double factor = r == i ? 0 : a[r][i] / a[i][i];
        for (int c = i; c < 7; ++c) a[r][c] -= factor * a[i][c];
      }
    }
    const auto solved = [&](int i) { return float(a[i][6] / a[i][i]); };
    const Point move{solved(0), solved(1), solved(2)}, angle{solved(3), solved(4), solved(5)};
    const float moved = std::sqrt(move.squared() + angle.squared() * inertia / weight);
    if (!std::isfinite(moved)) return 0;
    pose = pose.nudged(move, angle, centre_);
    return moved;
  }

 private:
  Point centre_;
  float sums_[6][8] = {};
};

inline Patch moved(const Pose& pose, const Patch& patch) {
  return {pose(patch.point), pose.turn(patch.normal), patch.flatness, patch.sided};
}

// Two patches that lie near each other.
struct Meeting {
  Point normal;     // of both together, the flatter one counting for more
  float gap;        // from the first to the second, along that normal
  float agreement;  // from 0 to 1: how well their normals agree, as far as they mean anything

  Meeting(const Patch& a, const Patch& b) {
    constexpr float kFloor = 0.05f, kSine2 = 0.25f;  // at 30 degrees apart, flat patches no longer agree
    const float cosine = a.normal.dot(b.normal);
    normal =
        (a.normal * (a.flatness + kFloor) + b.normal * std::copysign(b.flatness + kFloor, cosine)).unit();
    gap = (b.point - a.point).dot(normal);
    agreement = std::max(0.f, 1 - (1 - cosine * cosine) / (kSine2 + 1 - std::max(a.flatness, b.flatness)));
    agreement *= 1 - a.sided * b.sided * (cosine < 0);  // the two faces of a wall are not one
  }

  // 1 for a perfect fit, and a quarter at a gap of `scale`: the Geman-McClure weight.
  float fit(float scale) const {
    const float share = scale * scale / (scale * scale + gap * gap);
    return agreement * share * share;
  }
};

// Calls met(probe, patch near it) or else missed(probe), each in order. Probes are first sorted into the two
// kinds, a batch at a time, so that the slow arithmetic runs with no branch that can be mispredicted.
template <class Met, class Missed>
inline void sort_out(const Patch* probes, int count, const Model& other, const Pose& pose, const Met& met,
                     const Missed& missed) {
  constexpr int kBatch = 128;
  for (int first = 0; first < count; first += kBatch) {
    int hits[kBatch], partners[kBatch], misses[kBatch], hit_count = 0, miss_count = 0;
    for (int i = first; i < std::min(first + kBatch, count); ++i) {
      const int near = other.table.near(pose(probes[i].point));
      hits[hit_count] = misses[miss_count] = i, partners[hit_count] = near;
      hit_count += near >= 0, miss_count += near < 0;
    }
    for (int k = 0; k < hit_count; ++k) met(probes[hits[k]], other.patches[partners[k]]);
    for (int k = 0; k < miss_count; ++k) missed(probes[misses[k]]);
  }
}

// Calls visit(probe, patch near it) in the other cloud's frame, for those of the first probes that have one.
template <class Visit>
inline void meet(const std::vector<Patch>& probes, int most, const Model& other, const Pose& pose,
                 const Visit& visit) {
  sort_out(
      probes.data(), std::min<int>(most, probes.size()), other, pose,
      [&](const Patch& a, const Patch& b) { visit(moved(pose, a), b); }, [](const Patch&) {});
}

// The smaller cloud probes the larger, which may be a map that it covers little of.
inline bool source_probes(const Model& source, const Model& target) {
  return source.coarse->size <= target.coarse->size;
}

inline float count_on(const Model& other, const Patch* patches, int count, const Pose& pose) {
  constexpr float kScale = 1;  // voxels: the patches may come from larger ones
  float total = 0;
  sort_out(
      patches, count, other, pose,
      [&](const Patch& a, const Patch& b) { total += Meeting(moved(pose, a), b).fit(kScale); },
      [](const Patch&) {});
  return total;
}

inline float screen(const Model& source, const Model& target, const Pose& pose) {
  if (!source_probes(source, target)) return screen(target, source, pose.inverse());
  constexpr int kProbes = 192;
  constexpr float kScale = 1.5f;  // voxels: a pose from a clique is this rough
  float total = 0;
  meet(source.probes, kProbes, target, pose,
       [&](const Patch& a, const Patch& b) { total += Meeting(a, b).fit(kScale); });
  return total / kProbes;
}

inline Pose align_coarsely(const Model& source, const Model& target, Pose pose) {
  if (!source_probes(source, target)) return align_coarsely(target, source, pose.inverse()).inverse();
  constexpr int kProbes = 400, kRounds = 10;
  constexpr float kWidest = 2, kNarrowest = 0.6f, kNarrowing = 0.7f, kSettled = 0.05f;  // voxels
  float scale = kWidest;
  for (int round = 0; round < kRounds; ++round, scale = std::max(kNarrowest, scale * kNarrowing)) {
    PlaneSystem system(pose.shift);
    meet(source.probes, kProbes, target, pose, [&](const Patch& a, const Patch& b) {
      const Meeting meeting(a, b);
      system.add(a.point, meeting.normal, meeting.gap, meeting.fit(scale));
    });
    if (system.step(pose) < kSettled && scale < 1) break;
  }
  return pose;
}

// Both clouds probe each other, which cancels the bias that curved surfaces give either alone.
inline std::vector<Contact> align_finely(const Model& source, const Model& target, Pose& pose,
                                         Effort effort) {
  constexpr int kRounds = 12, kChunk = 256;
  constexpr float kReach = 1, kWidest = 0.5f, kNarrowest = 0.2f, kNarrowing = 0.6f;  // voxels
  constexpr float kSettled = 0.003f, kSearchAgain = 0.08f;                           // voxels moved
  const int from_source = source.fine_probes.size(), count = from_source + target.fine_probes.size();
  const Point centre = source_probes(source, target) ? pose.shift : Point{0, 0, 0};
  std::vector<std::optional<Patch>> partners(count);
  const auto own_patch = [&](int i) {
    return i < from_source ? moved(pose, source.fine_probes[i]) : target.fine_probes[i - from_source];
  };
  const auto partner_patch = [&](int i) {
    return i < from_source ? *partners[i] : moved(pose, *partners[i]);
  };
  const auto find_partners = [&] {
    const Pose back = pose.inverse();
    parallel_for(count, kChunk, effort.threads, [&](int begin, int end) {
      check(effort.budget);
      for (int i = begin; i < end; ++i) {
        const Model& other = i < from_source ? target : source;
        const Point p = i < from_source ? pose(source.fine_probes[i].point)
                                        : back(target.fine_probes[i - from_source].point);
        const int near = other.table.near(p) < 0 ? -1 : nearest_point(*other.fine, p, kReach);
        partners[i] = near < 0 ? std::optional<Patch>() : other.fine_patch(near);
      }
    });
  };

  float scale = kWidest, since_search = kSearchAgain;
  for (int round = 0; round < kRounds; ++round, scale = std::max(kNarrowest, scale * kNarrowing)) {
    check(effort.budget);
    if (since_search >= kSearchAgain) find_partners(), since_search = 0;
    PlaneSystem system(centre);
    for (int i = 0; i < count; ++i) {
      if (!partners[i]) continue;
      const Patch own = own_patch(i), partner = partner_patch(i);
      const Meeting meeting(own, partner);
      const float trust = 0.1f + std::max(own.flatness, partner.flatness);
      system.add(own.point, meeting.normal, i < from_source ? meeting.gap : -meeting.gap,
                 trust * meeting.fit(scale));
    }
    const float step = system.step(pose);
    since_search += step;
    if (step < kSettled && scale == kNarrowest) break;
  }

  std::vector<Contact> contacts(count);
  for (int i = 0; i < count; ++i) {
    Contact& contact = contacts[i];
    contact.own = own_patch(i);
    contact.other = !partners[i] ? contact.own : partner_patch(i);
    contact.distance = !partners[i] ? std::numeric_limits<float>::infinity()
                                    : std::sqrt((contact.other.point - contact.own.point).squared());
  }
  return contacts;
}

}  // namespace pmc::PMC_PATH
