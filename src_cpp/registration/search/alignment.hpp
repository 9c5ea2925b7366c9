// ICP: roughly, on the coarse surfaces, and then on the fine ones.
#pragma once

#include "registration/search/meeting.hpp"

namespace pmc::PMC_PATH {

// The normal equations of point-to-plane ICP, for a small translation and rotation about `centre`.
class PlaneSystem {
 public:
  explicit PlaneSystem(Point centre) : centre_(centre) {}

  // `gap` is how far the source must move along `normal`, at `point`.
  void add(const Lanes& point, const Lanes& normal, Floats gap, Floats weight) {
    const Lanes lever = (point - Lanes::all(centre_)).cross(normal);
    const Floats row[7] = {normal.x, normal.y, normal.z, lever.x, lever.y, lever.z, gap};
#pragma GCC unroll 6
    for (int i = 0; i < 6; ++i) {
#pragma GCC unroll 7
      for (int j = i; j < 7; ++j) sums_[i][j] = multiply_add(weight * row[i], row[j], sums_[i][j]);
    }
  }

  // Applies the solution to the pose. Returns about how far that moved the points.
  float step(Pose& pose) const {
    double a[6][7];
    for (int i = 0; i < 6; ++i) {
      for (int j = 0; j < 7; ++j) a[i][j] = j < i ? a[j][i] : sum(sums_[i][j]);
    }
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
  Floats sums_[6][7] = {};  // the upper triangle
};

inline Pose align_coarsely(const Model& source, const Model& target, Pose pose, int scouts, int rounds) {
  if (!source_probes(source, target))
    return align_coarsely(target, source, pose.inverse(), scouts, rounds).inverse();
  constexpr float kWidest = 2, kNarrowest = 0.6f, kNarrowing = 0.7f, kSettled = 0.05f;  // voxels
  float scale = kWidest;
  for (int round = 0; round < rounds; ++round, scale = std::max(kNarrowest, scale * kNarrowing)) {
    PlaneSystem system(pose.translation);
    meet(source.scouts.data(), std::min<int>(scouts, source.scouts.size()), *target.table, pose,
         [&](const Patches& own, const Meeting& meeting) {
           system.add(own.point, meeting.normal, meeting.gap, meeting.fit(scale));
         });
    if (system.step(pose) < kSettled && scale < 1) break;
  }
  return pose;
}

// The fine probes of one cloud that have a partner in the other. Each is in its own cloud's frame.
struct Couples {
  std::vector<Patch> probes, partners;

  void find(const Model& own, const Model& other, const Pose& pose, Effort effort) {
    const int count = own.fine_probes.size();
    const Poses move = Poses::all(pose);
    std::vector<int> is_coupled(count);
    probes.resize(count), partners.resize(count);
    parallel_for(count, 512, effort.threads, [&](int begin, int end) {
      check(effort.budget);
      for (int first = begin; first < end; first += kFloatLanes) {
        const Lanes p = move(Patches::at(own.fine_probes.data(), first, end).point);
        const Partners found =
            fine_partners(other, p, patches_near(*other.table, p).any & within(first, end));
        for (int lane = 0; lane < std::min(kFloatLanes, end - first); ++lane)
          partners[first + lane] = found.patches[lane], is_coupled[first + lane] = -found.any[lane];
      }
    });
    int kept = 0;
    for (int i = 0; i < count; kept += is_coupled[i++])
      probes[kept] = own.fine_probes[i], partners[kept] = partners[i];
    probes.resize(kept), partners.resize(kept);
  }
};

// Both clouds probe each other, which cancels the bias that curved surfaces give either alone.
inline std::vector<Contact> align_finely(const Model& source, const Model& target, Pose& pose,
                                         Effort effort) {
  constexpr int kRounds = 12;
  constexpr float kWidest = 0.5f, kNarrowest = 0.2f, kNarrowing = 0.6f;  // voxels
  constexpr float kSettled = 0.003f, kSearchAgain = 0.08f;               // voxels moved
  const Point centre = source_probes(source, target) ? pose.translation : Point{0, 0, 0};
  Couples couples[2];
  float scale = kWidest, since_search = kSearchAgain;
  for (int round = 0; round < kRounds; ++round, scale = std::max(kNarrowest, scale * kNarrowing)) {
    check(effort.budget);
    if (since_search >= kSearchAgain) {
      couples[0].find(source, target, pose, effort), couples[1].find(target, source, pose.inverse(), effort);
      since_search = 0;
    }
    PlaneSystem system(centre);
    const Poses move = Poses::all(pose);
    for (int side = 0; side < 2; ++side) {
      const int count = couples[side].probes.size();
      for (int first = 0; first < count; first += kFloatLanes) {
        Patches own = Patches::at(couples[side].probes.data(), first, count);
        Patches partner = Patches::at(couples[side].partners.data(), first, count);
        side ? partner = move(partner) : own = move(own);
        const Meeting meeting(own, partner, within(first, count));
        const Floats trust = 0.1f + larger(own.flatness, partner.flatness);
        system.add(own.point, meeting.normal, side ? -meeting.gap : meeting.gap, trust * meeting.fit(scale));
      }
    }
    const float step = system.step(pose);
    since_search += step;
    if (step < kSettled && scale == kNarrowest) break;
  }

  std::vector<Contact> contacts;
  for (int side = 0; side < 2; ++side) {
    for (std::size_t i = 0; i < couples[side].probes.size(); ++i) {
      const Patch own = couples[side].probes[i], partner = couples[side].partners[i];
      contacts.push_back({side ? own : moved(pose, own), side ? moved(pose, partner) : partner, side == 1});
    }
  }
  return contacts;
}

}  // namespace pmc::PMC_PATH
