// The close look at the best few poses: what each one explains, and what tells any two of them apart.
// Each pose has a lane.
#pragma once

#include "registration/verdict/fates.hpp"

namespace pmc::PMC_PATH {

// A number for each pose.
struct ByPose {
  float of[kMostInspected] = {};

  Floats at(int first) const { return load<Floats>(of + first); }
  void set(int first, Floats values) { store(of + first, values); }
  void add(int first, Floats values) { set(first, at(first) + values); }
};

// Sums one kind of difference between every two poses. Probes of one cell err together, so cells vote.
class Poll {
 public:
  struct Sums {
    ByPose probes, squares, votes, vote_squares;
  };
  using Table = Sums[kMostInspected];

  Poll(int count, Table& sums) : count_(count), sums_(sums) {}

  // One probe: how far it speaks for each pose, and how far against each.
  void add(const ByPose& pro, const ByPose& contra) {
    for (int b = 0; b < count_; b += kFloatLanes) {
      const Floats for_b = pro.at(b), against_b = contra.at(b);
      for (int a = 0; a < count_; ++a) {
        sums_[a].probes.add(b, pro.of[a] * against_b);
        net_[a].add(b, pro.of[a] * against_b - contra.of[a] * for_b);
      }
    }
  }

  void close_cell() {
    constexpr float kFullVote = 2;  // probes
    for (int b = 0; b < count_; b += kFloatLanes) {
      for (int a = 0; a < count_; ++a) {
        const Floats net = net_[a].at(b), vote = smaller(larger(net * (1 / kFullVote), splat(-1)), splat(1));
        sums_[a].squares.add(b, net * net), sums_[a].votes.add(b, vote),
            sums_[a].vote_squares.add(b, vote * vote);
        net_[a].set(b, Floats{});
      }
    }
  }

  static Difference between(const Table& sums, int a, int b) {
    const Sums& own = sums[a];
    return {own.probes.of[b], (own.probes.of[b] - sums[b].probes.of[a]) / std::sqrt(own.squares.of[b] + 4),
            own.votes.of[b] / std::sqrt(own.vote_squares.of[b] + 2)};
  }

 private:
  const int count_;
  Table& sums_;
  ByPose net_[kMostInspected];
};

// Of some cells. It holds nothing but sums of floats.
struct Survey {
  ByPose near, close, exact, on, flat_near, flat_on, seen, through, solid_seen, solid_through, through_cells,
      faced, detail_on;
  ByPose x, y, z, squares;  // of the places of what is on
  Poll::Table refuted, unseen, loose, astray, detail;

  void add(const Survey& other) {
    float* own = reinterpret_cast<float*>(this);
    for (std::size_t i = 0; i < sizeof(Survey) / sizeof(float); ++i)
      own[i] += reinterpret_cast<const float*>(&other)[i];
  }
};

// 1 where the normal faces the sensor and -1 where it faces away. Grazing angles lie between.
inline Floats sides_of(const Patches& probes, Point sensor) {
  const Lanes ray = Lanes::all(sensor) - probes.point;
  const Floats side = ray.dot(probes.normal) / (kGrazing * root(ray.squared()) + 1e-6f);
  return smaller(larger(side, splat(-1)), splat(1));
}

// `moves` take the probes of `own` to `other`.
inline void survey(const Model& own, const Model& other, bool is_smaller, Run cells, const Poses* moves,
                   int count, Survey& sums) {
  constexpr float kExact = 0.1f, kClose = 0.35f;  // voxels
  constexpr float kFullCell = 3;                  // probes seen through, from which a cell counts whole
  Poll refuted(count, sums.refuted), unseen(count, sums.unseen), loose(count, sums.loose),
      astray(count, sums.astray), detail(count, sums.detail);
  for (int cell = cells.begin; cell < cells.end; ++cell) {
    ByPose solid_through;
    bool is_open = false;
    for (int i = own.cells[cell].begin; i < own.cells[cell].end; ++i) {
      const Patch& probe = own.fine_probes[i];
      const float weight = own.weights[i], solid = weight * probe.flatness;
      const Floats own_side = sides_of(Patches::all(probe), own.visibility->sensor);
      ByPose on, held, held_detail, through, beside, away;
      Word any_held = 0, any_through = 0;
      for (int k = 0; k < count; k += kFloatLanes) {
        const Patches moved = moves[k / kFloatLanes](Patches::all(probe));
        const Ints reached = in_range(*other.table, moved.point) & within(k, count);
        away.set(k, splat(1));
        if (!mask_of(reached)) continue;
        const Fates fates = fates_of(moved, reached, other);
        on.set(k, weight * fates.on), held.set(k, weight * larger(fates.on, fates.seen - fates.through));
        held_detail.set(k, held.at(k) * own.details[i]);
        through.set(k, fates.through), beside.set(k, fates.near - fates.on), away.set(k, 1 - fates.near);
        any_held |= mask_of(held.at(k) > 0), any_through |= mask_of(fates.through > 0), is_open = true;

        sums.near.add(k, weight * fates.near), sums.on.add(k, on.at(k));
        sums.close.add(k, where(fates.distance < kClose, splat(weight)));
        sums.exact.add(k, where(fates.distance < kExact, splat(weight)));
        sums.flat_near.add(k, weight * fates.flatness), sums.flat_on.add(k, on.at(k) * fates.flatness);
        sums.seen.add(k, weight * fates.seen), sums.through.add(k, weight * fates.through);
        sums.solid_seen.add(k, solid * fates.seen), solid_through.add(k, solid * fates.through);
        sums.detail_on.add(k, own.details[i] * on.at(k));
        const Floats same_side = larger(own_side * sides_of(moved, other.visibility->sensor), Floats{});
        sums.faced.add(k, same_side * solid * fates.on);
        sums.x.add(k, probe.point.x * on.at(k)), sums.y.add(k, probe.point.y * on.at(k));
        sums.z.add(k, probe.point.z * on.at(k)), sums.squares.add(k, probe.point.squared() * on.at(k));
      }
      if (!any_held) continue;
      if (any_through) refuted.add(on, through), unseen.add(held, through), detail.add(held_detail, through);
      loose.add(on, beside);
      if (is_smaller) astray.add(on, away);
    }
    if (!is_open) continue;
    for (Poll* poll : {&refuted, &unseen, &loose, &astray, &detail}) poll->close_cell();
    for (int k = 0; k < count; k += kFloatLanes) {
      const Floats share = smaller(solid_through.at(k) * (1 / kFullCell), splat(1));
      sums.solid_through.add(k, solid_through.at(k)), sums.through_cells.add(k, share * share);
    }
  }
}

// The poses take the smaller cloud to the larger.
inline Inspection inspect(const Model& smaller, const Model& larger, const Pose* poses, int count,
                          Effort effort) {
  constexpr int kFewestCells = 128, kMostParts = 32;  // of a cloud, which are summed apart
  Poses moves[2][kMostInspected / kFloatLanes] = {};
  for (int k = 0; k < count; ++k) {
    moves[0][k / kFloatLanes].set(k % kFloatLanes, poses[k]);
    moves[1][k / kFloatLanes].set(k % kFloatLanes, poses[k].inverse());
  }
  const Model* const models[] = {&smaller, &larger};
  std::vector<std::pair<int, Run>> parts;
  for (int side = 0; side < 2; ++side) {
    const int cells = models[side]->cells.size(), step = std::max(kFewestCells, cells / kMostParts + 1);
    for (int first = 0; first < cells; first += step)
      parts.push_back({side, {first, std::min(first + step, cells)}});
  }
  std::vector<Survey> surveys(parts.size());
  parallel_for(parts.size(), 1, effort.threads, [&](std::size_t part, std::size_t) {
    check(effort.budget);
    const auto [side, cells] = parts[part];
    survey(*models[side], *models[1 - side], side == 0, cells, moves[side], count, surveys[part]);
  });
  Survey own, all;
  for (std::size_t part = 0; part < parts.size(); ++part) (parts[part].first ? all : own).add(surveys[part]);
  all.add(own);

  const double probes = std::accumulate(smaller.weights.begin(), smaller.weights.end(), 0.0);
  Inspection found;
  for (int a = 0; a < count; ++a) {
    const double on = own.on.of[a] + 1e-3;
    const double spread =
        own.squares.of[a] / on - (Vector{own.x.of[a], own.y.of[a], own.z.of[a]} * (1 / on)).squared();
    found.findings.push_back({all.near.of[a], all.close.of[a], all.exact.of[a], all.on.of[a],
                              all.flat_near.of[a], all.flat_on.of[a], all.seen.of[a], all.through.of[a],
                              all.solid_seen.of[a], all.solid_through.of[a], all.through_cells.of[a],
                              float(own.near.of[a] / std::max(probes, 1.0)),
                              float(std::sqrt(std::max(spread, 0.0))), all.faced.of[a], all.detail_on.of[a]});
    for (int b = 0; b < count; ++b) {
      found.contrasts.push_back({Poll::between(all.refuted, a, b), Poll::between(all.unseen, a, b),
                                 Poll::between(all.loose, a, b), Poll::between(all.astray, a, b),
                                 Poll::between(all.detail, a, b)});
    }
  }
  return found;
}

}  // namespace pmc::PMC_PATH
