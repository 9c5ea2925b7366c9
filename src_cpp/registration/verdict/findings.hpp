// The close look at the best few poses: what each one explains, and what tells any two of them apart.
#pragma once

#include "registration/search/tally.hpp"

namespace pmc::PMC_PATH {

// What becomes of one fine probe under one pose. Each is from 0 to 1.
struct Fate {
  float on = 0;       // it lies on the other cloud's surface
  float near = 0;     // within a voxel of that cloud, fitting or not
  float seen = 0;     // the other sensor's rays came as far
  float through = 0;  // and went on
};

inline Fate fate_of(const Patch& probe, float weight, const Model& other, const Pose& pose, Findings& sums) {
  constexpr float kScale = 0.25f, kExact = 0.1f, kClose = 0.35f, kClear = 0.7f, kSeen = -2;  // voxels
  if (!in_reach(other, pose(probe.point))) return {};
  const Patch patch = moved(pose, probe);
  const bool around = other.table.near(patch.point) >= 0;
  const int nearest = around ? nearest_point(*other.fine, patch.point, 1) : -1;
  Fate fate;
  float distance = 1;
  if (nearest >= 0) {
    const Patch partner = other.fine_patch(nearest);
    distance = (partner.point - patch.point).norm();
    fate.near = 1, fate.on = Meeting(patch, partner).fit(kScale);
    sums.flat_on += weight * patch.flatness * partner.flatness * fate.on;
    sums.flat_near += weight * patch.flatness * partner.flatness;
  }
  const float passed = passed_by(*other.sight, patch);
  fate.seen = passed > kSeen, fate.through = passed > 0 && distance > kClear;
  sums.around += weight * around, sums.near += weight * fate.near, sums.on += weight * fate.on;
  sums.close += weight * (distance < kClose), sums.exact += weight * (distance < kExact);
  sums.seen += weight * fate.seen, sums.through += weight * fate.through;
  sums.solid_seen += weight * fate.seen * patch.flatness;
  sums.solid_through += weight * fate.through * patch.flatness;
  return fate;
}

// Fills in the fates of the smaller cloud's probes and then the larger's. `pose` takes the one to the other.
inline Findings inspect(const Model& smaller, const Model& larger, const Pose& pose, Fate* fates) {
  constexpr float kFullCell = 3;  // probes seen through, from which a cell counts whole
  Findings sums{};
  for (int side = 0; side < 2; ++side) {
    const Model &own = side ? larger : smaller, &other = side ? smaller : larger;
    const Pose to_other = side ? pose.inverse() : pose;
    Vector centre{};
    double square = 0, total = 0;
    for (const Run cell : own.cells) {
      const float before = sums.solid_through;
      for (int i = cell.begin; i < cell.end; ++i, ++fates) {
        *fates = fate_of(own.fine_probes[i], own.weights[i], other, to_other, sums);
        const Point p = own.fine_probes[i].point;
        const float on = own.weights[i] * fates->on;
        if (side == 0)
          centre = centre + (p * on).as<double>(), square += p.squared() * on, total += own.weights[i];
      }
      const float share = std::min((sums.solid_through - before) / kFullCell, 1.f);
      sums.through_cells += share * share;
    }
    if (side == 1) break;
    const double weight = sums.on + 1e-3;
    sums.overlap = sums.near / std::max(total, 1.0);
    sums.extent = std::sqrt(std::max(square / weight - (centre * (1 / weight)).squared(), 0.0));
  }
  return sums;
}

// Sums one kind of difference between every two poses. Probes of one cell err together, so cells vote.
class Poll {
 public:
  using Row = std::array<float, kMostInspected>;

  // One probe: how far it speaks for each pose, and how far against each.
  void add(const Row& pro, const Row& contra) {
    if (std::all_of(contra.begin(), contra.end(), [](float x) { return x == 0; })) return;
    for (int a = 0; a < kMostInspected; ++a) {
      for (int b = 0; b < kMostInspected; ++b) cell_[a][b] += pro[a] * contra[b];
    }
    open_ = true;
  }

  void close_cell(int count) {
    constexpr float kFullVote = 2;  // probes
    if (!open_) return;
    for (int a = 0; a < count; ++a) {
      for (int b = 0; b < count; ++b) {
        const float net = cell_[a][b] - cell_[b][a], vote = std::clamp(net / kFullVote, -1.f, 1.f);
        Sums& sums = sums_[a][b];
        sums.probes += cell_[a][b], sums.squares += net * net, sums.votes += vote,
            sums.vote_squares += vote * vote;
      }
    }
    cell_ = {}, open_ = false;
  }

  Difference between(int a, int b) const {
    const Sums& sums = sums_[a][b];
    return {sums.probes, (sums.probes - sums_[b][a].probes) / std::sqrt(sums.squares + 4),
            sums.votes / std::sqrt(sums.vote_squares + 2)};
  }

 private:
  struct Sums {
    float probes, squares, votes, vote_squares;
  };
  std::array<Row, kMostInspected> cell_{};
  Sums sums_[kMostInspected][kMostInspected] = {};
  bool open_ = false;
};

inline Inspection inspect_all(const Model& smaller, const Model& larger, const Pose* poses, int count,
                              Effort effort) {
  const std::size_t probes = smaller.fine_probes.size() + larger.fine_probes.size();
  std::vector<Fate> fates(count * probes);
  Inspection found{std::vector<Findings>(count), {}};
  parallel_for(count, 1, effort.threads, [&](std::size_t k, std::size_t) {
    check(effort.budget);
    found.findings[k] = inspect(smaller, larger, poses[k], fates.data() + k * probes);
  });

  Poll refuted, unseen, misfit, astray;
  std::size_t probe = 0;
  for (const Model* own : {&smaller, &larger}) {
    for (const Run cell : own->cells) {
      for (int i = cell.begin; i < cell.end; ++i, ++probe) {
        check_now_and_then(effort.budget, probe);
        Poll::Row on{}, held{}, through{}, beside{}, away{};
        const float weight = own->weights[i];
        float met = 0;
        for (int k = 0; k < count; ++k) {
          const Fate fate = fates[k * probes + probe];
          on[k] = weight * fate.on, held[k] = weight * std::max(fate.on, fate.seen - fate.through);
          through[k] = fate.through, beside[k] = fate.near - fate.on, away[k] = 1 - fate.near, met += held[k];
        }
        if (met == 0) continue;
        refuted.add(on, through), unseen.add(held, through), misfit.add(on, beside);
        if (own == &smaller) astray.add(on, away);
      }
      for (Poll* poll : {&refuted, &unseen, &misfit, &astray}) poll->close_cell(count);
    }
  }
  for (int a = 0; a < count; ++a) {
    for (int b = 0; b < count; ++b)
      found.contrasts.push_back(
          {refuted.between(a, b), unseen.between(a, b), misfit.between(a, b), astray.between(a, b)});
  }
  return found;
}

}  // namespace pmc::PMC_PATH
