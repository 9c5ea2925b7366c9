// Poses from cliques: the maximum clique first, then greedy cliques among the matches it does not explain.
#pragma once

#include "clique/sets.hpp"
#include "registration/lanes.hpp"

namespace pmc::PMC_PATH {

class HypothesisDrawer {
 public:
  HypothesisDrawer(GraphView graph, const Match* matches, float tolerance, bool planar)
      : graph_(graph),
        words_(words_for(graph.size)),
        tolerance_(tolerance),
        planar_(planar),
        x_(graph.size),
        y_(graph.size),
        all_(words_),
        explained_(words_),
        spent_(words_),
        agreeing_(words_),
        candidates_(words_) {
    assign_first(all_.data(), graph.size, words_);
    for (int i = 0; i < graph.size; ++i)
      x_.set(i, matches[i].source.point), y_.set(i, matches[i].target.point);
  }

  // Adds the clique's pose and, since distances admit mirror images, its mirrored one if far better.
  void add(const std::vector<int>& clique) {
    constexpr float kMirrorMargin = 1.5f;
    RigidFit fit(planar_);
    for (const int v : clique) fit.add(x_[v], y_[v]);
    Hypothesis proper{}, mirrored{};
    if (!fit.solve(false, proper.pose)) return;
    const auto agreeing_in_clique = [&](const Pose& pose) {
      int agreeing = 0;
      for (const int v : clique) agreeing += (pose(x_[v]) - y_[v]).squared() <= tolerance_ * tolerance_;
      return agreeing;
    };
    const int agreeing = agreeing_in_clique(proper.pose);
    if (agreeing * kMirrorMargin < clique.size() && fit.solve(true, mirrored.pose) &&
        agreeing_in_clique(mirrored.pose) > agreeing * kMirrorMargin && refit(mirrored, true)) {
      hypotheses.push_back(mirrored);
    }
    if (refit(proper, false)) hypotheses.push_back(proper);
  }

  bool is_spent(int v) const { return contains(spent_.data(), v); }

  // From `seed`, by the neighbours that share the most neighbours with the clique's first members.
  const std::vector<int>& greedy_clique(int seed) {
    constexpr int kRankings = 2;  // after this many members the candidates are few, and mostly agree
    Word* candidates = candidates_.data();
    assign(candidates, graph_.row(seed), words_);
    subtract(candidates, explained_.data(), words_);
    clique_.assign(1, seed);
    for (int ranking = 1; ranking <= kRankings; ++ranking) {
      ranked_.clear();
      for_each(candidates, words_,
               [&](int v) { ranked_.push_back(count_common(graph_.row(v), candidates, words_) << 16 | v); });
      if (ranking == kRankings) {
        std::sort(ranked_.rbegin(), ranked_.rend());
      } else if (!ranked_.empty()) {
        ranked_.assign(1, unsigned(*std::max_element(ranked_.begin(), ranked_.end())));
      }
      for (const unsigned entry : ranked_) {
        if (!contains(candidates, entry & 0xffff)) continue;
        clique_.push_back(entry & 0xffff);
        intersect(candidates, graph_.row(clique_.back()), words_);
      }
    }
    return clique_;
  }

  std::vector<Hypothesis> hypotheses;

 private:
  // Fits the pose again to every match that agrees with it.
  bool refit(Hypothesis& hypothesis, bool mirrored) {
    const Pose& pose = hypothesis.pose;
    const Lanes r0 = Lanes::all(pose.rotation[0]), r1 = Lanes::all(pose.rotation[1]),
                r2 = Lanes::all(pose.rotation[2]);
    const Lanes translation = Lanes::all(pose.translation);
    for (int w = 0; w < words_; ++w) {
      Word near = 0;
      for (int lane = 0; lane < 64; lane += kFloatLanes) {
        const Lanes x = Lanes::at(x_, 64 * w + lane), y = Lanes::at(y_, 64 * w + lane) - translation;
        near |=
            at_most((Lanes{r0.dot(x), r1.dot(x), r2.dot(x)} - y).squared(), splat(tolerance_ * tolerance_))
            << lane;
      }
      agreeing_[w] = near & all_[w];
    }
    RigidFit fit(planar_);
    for_each(agreeing_.data(), words_, [&](int v) { fit.add(x_[v], y_[v]); });
    hypothesis.support = count(agreeing_.data(), words_);
    if (!fit.solve(mirrored, hypothesis.pose)) return false;
    // The first pose takes its matches out of the running, or every seed would lead back to it. Later
    // ones may be wrong and still catch right matches, so those only stop being seeds.
    if (hypotheses.empty() && !mirrored) assign(explained_.data(), agreeing_.data(), words_);
    for (int w = 0; w < words_; ++w) spent_[w] |= agreeing_[w];
    return true;
  }

  const GraphView graph_;
  const int words_;
  const float tolerance_;
  const bool planar_;
  Columns x_, y_;
  std::vector<Word> all_, explained_, spent_, agreeing_, candidates_;
  std::vector<unsigned> ranked_;
  std::vector<int> clique_;
};

// Seeds are taken in the order of the matches, which is best first.
inline std::vector<Hypothesis> draw_hypotheses(GraphView graph, const Match* matches,
                                               const std::vector<int>& largest_clique, int seeds,
                                               float tolerance, bool planar, Effort effort) {
  HypothesisDrawer drawer(graph, matches, tolerance, planar);
  drawer.add(largest_clique);
  for (int v = 0; v < graph.size && seeds > 0; ++v) {
    if (drawer.is_spent(v)) continue;
    check(effort.budget);
    drawer.add(drawer.greedy_clique(v));
    --seeds;
  }
  return drawer.hypotheses;
}

}  // namespace pmc::PMC_PATH
