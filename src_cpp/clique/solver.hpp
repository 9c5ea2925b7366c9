// The maximum clique: reduce, find a large clique, then prove that none is larger.
#pragma once

#include "clique/heuristics.hpp"
#include "clique/proof.hpp"

namespace pmc::PMC_PATH {

// Each stage leaves a true clique and a true bound in `solution_`, so the budget may end between any two.
class Solver {
 public:
  Solver(GraphView graph, const SolveOptions& options, Budget& budget)
      : graph_(graph), options_(options), pacer_(budget), members_(2 * graph.stride) {
    assign_first(members_.data(), graph.size, graph.stride);
    solution_.upper_bound = graph.size;
  }

  Solution run() {
    if (graph_.size > 0) {
      solution_.vertices = {0};
      if (start_greedily() && reduce_graph() && sift() && build_core() && colour_core() && improve()) prove();
    }
    return solution_;
  }

 private:
  // A core up to this size is copied in order, for speed (32 MB); a larger one is used where it lies.
  static constexpr int kLargestCopy = 16384;
  // Candidates for each vertex of the greedy clique, under which reducing the whole graph pays.
  static constexpr int kNearlyComplete = 6;
  static constexpr int kWordsForAThread = 1 << 17;  // 0.1 ms: less is not worth starting one
  static constexpr int kGreedySeeds = 8;
  static constexpr int kPeeledSeeds = 2;
  static constexpr int kWorthAnotherColouring = 3;  // if the last one dropped one vertex in this many
  static constexpr int kLocalMoves = 1000;          // a fraction of a millisecond, and nearly always enough

  // Each stage returns whether there is more to do.
  bool open() const {
    return !pacer_.has_expired() && int(solution_.vertices.size()) < solution_.upper_bound;
  }

  // The size to beat, and a bound, for the graph without its forced vertices.
  int to_beat() const { return int(solution_.vertices.size() - forced_.size()); }
  void tighten(int bound) {
    solution_.upper_bound = std::min<int>(solution_.upper_bound, forced_.size() + std::max(bound, to_beat()));
  }

  void offer(std::vector<int> clique) {
    clique.insert(clique.end(), forced_.begin(), forced_.end());
    if (clique.size() > solution_.vertices.size()) solution_.vertices = std::move(clique);
  }

  void offer_from_core(std::vector<int> clique) {
    if (core_.in_order) {
      for (int& v : clique) v = peeler_.order[v];
    }
    offer(std::move(clique));
  }

  bool start_greedily() {
    std::vector<Counter> degree(graph_.size);
    std::vector<int> order(graph_.size);
    std::iota(order.begin(), order.end(), 0);
    offer(greedy_clique(graph_, 0, order, pacer_));
    parallel_for(graph_.size, 1 + kWordsForAThread / graph_.stride, options_.threads,
                 [&](int begin, int end) {
                   if (pacer_.budget().expired()) return;
                   for (int v = begin; v < end; ++v) degree[v] = count(graph_.row(v), words_for(graph_.size));
                 });
    if (pacer_.expired_now()) return false;
    sort_by(degree.data(), order.data(), graph_.size, scratch_);
    int bound = graph_.size;  // a clique of k needs k vertices of degree k - 1 or more
    while (degree[order[bound - 1]] < bound - 1) --bound;
    for (int i = 0; i < std::min(kGreedySeeds, graph_.size) && open(); ++i) {
      offer(greedy_clique(graph_, order[i], order, pacer_));
    }
    tighten(bound);
    const int few = kNearlyComplete * to_beat();
    nearly_complete_ = few > graph_.size || degree[order[few - 1]] < to_beat();
    return open();
  }

  // What settles nearly complete graphs.
  bool reduce_graph() {
    if (!options_.techniques.reductions || !nearly_complete_) return true;
    Node node{members_.data(), members_.data() + graph_.stride, to_beat() + 1};
    for (int pivot; reduce<0>(graph_, node, forced_, pivot, pacer_) > 0;) {
    }
    offer({});
    tighten(count(node.S, graph_.stride));
    return open();
  }

  // Drops the vertices whose neighbours have too few colours, for as long as that drops many.
  bool sift() {
    if (!options_.techniques.root_colours) return true;
    Colouring& colours = core_.colours;
    std::vector<int> order;
    for (int seeds = options_.techniques.local_search ? kPeeledSeeds : 0;; seeds = 0) {
      if (!colours.colour(graph_, members_.data(), false, pacer_)) return false;
      list_members(members_.data(), graph_.stride, order);
      sort_by(colours.met.data(), order.data(), order.size(), scratch_);
      if (!grow_cliques(order, seeds)) return false;
      tighten(colours.size);
      std::size_t left = order.size();
      while (left > 0 && colours.met[order[left - 1]] < to_beat()) erase(members_.data(), order[--left]);
      if (!open() || (order.size() - left) * kWorthAnotherColouring <= order.size()) return open();
    }
  }

  // Around the first few of `seeds` that lie in no such clique yet, from their densest neighbours.
  bool grow_cliques(const std::vector<int>& seeds, int cliques) {
    std::vector<Word> near(graph_.stride), taken(graph_.stride);
    for (auto seed = seeds.begin(); cliques > 0 && seed != seeds.end(); ++seed) {
      if (contains(taken.data(), *seed)) continue;
      assign(near.data(), members_.data(), graph_.stride);
      intersect(near.data(), graph_.row(*seed), graph_.stride);
      if (!peeler_.peel(graph_, near.data(), 0, pacer_)) return false;
      const std::vector<int> clique = greedy_clique(graph_, *seed, peeler_.order, pacer_);
      for (const int v : clique) insert(taken.data(), v);
      offer(clique);
      --cliques;
    }
    return true;
  }

  bool build_core() {
    if (!peeler_.peel(graph_, members_.data(), to_beat(), pacer_)) return false;
    tighten(peeler_.order.size());
    if (!open()) return false;
    core_.graph = graph_;
    core_.order = peeler_.order;
    if (core_.size() <= kLargestCopy) {
      if (!copy_.induce(graph_, peeler_.order, pacer_,
                        core_.size() * graph_.stride > kWordsForAThread ? options_.threads : 1))
        return false;
      core_.graph = copy_.view();
      core_.in_order = true;
      std::iota(core_.order.begin(), core_.order.end(), 0);
    }
    core_.position.assign(core_.graph.size, core_.size());
    for (int at = 0; at < core_.size(); ++at) core_.position[core_.order[at]] = at;
    return true;
  }

  bool colour_core() {
    std::vector<Word> members(core_.graph.stride);
    for (const int v : core_.order) insert(members.data(), v);
    if (!core_.colours.colour(core_.graph, members.data(), core_.in_order, pacer_)) return false;
    tighten(core_.colours.size);
    return open();
  }

  bool improve() {
    std::vector<int> best;
    for (int at = 0; at < core_.size() && !pacer_.has_expired(); at += 1 + at / 2) {
      std::vector<int> clique = greedy_clique(core_.graph, core_.order[at], core_.order, pacer_);
      if (clique.size() > best.size()) best = std::move(clique);
    }
    if (options_.techniques.local_search) {
      GraphView densest = core_.graph;
      if (core_.in_order) {
        const int last = *std::max_element(best.begin(), best.end());
        densest.size = std::min<int>(core_.size(), std::max<int>({last + 1, int(8 * best.size()), 512}));
      }
      best = LocalSearch(densest).run(best, kLocalMoves, pacer_);
    }
    offer_from_core(best);
    return open();
  }

  void prove() {
    // The proof needs the size to beat, not the clique, which may lie partly outside the core.
    const int start = to_beat();
    core_.low_colours = start / 2;
    core_.high.resize(in_whole_vectors(core_.graph.stride));
    for (const int v : core_.order) {
      if (core_.colours.of[v] >= core_.low_colours) insert(core_.high.data(), v);
    }
    Proof proof(core_, std::vector<int>(start), options_, pacer_.budget());
    proof.run();
    if (int(proof.best().size()) > start) offer_from_core(proof.best());
    solution_.steps = proof.steps();
    // The unsettled roots add at most one vertex a colour to a clique among the settled ones.
    std::vector<bool> met(core_.colours.size);
    for (int at = proof.settled(); at < core_.size(); ++at) met[core_.colours.of[core_.order[at]]] = true;
    tighten(to_beat() + std::count(met.begin(), met.end(), true));
  }

  const GraphView graph_;
  const SolveOptions& options_;
  Pacer pacer_;
  Solution solution_;
  std::vector<Word> members_;  // what the reductions left, then room for a Node's F
  std::vector<int> forced_;    // in some maximum clique, unless the best one already is one
  std::vector<int> scratch_;
  bool nearly_complete_ = false;
  Peeler peeler_;
  Subgraph copy_;
  Core core_;
};

inline Solution max_clique(GraphView graph, const SolveOptions& options, Budget& budget) {
  return Solver(graph, options, budget).run();
}

}  // namespace pmc::PMC_PATH
