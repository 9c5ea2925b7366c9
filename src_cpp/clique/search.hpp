// PMC, the paper's Algorithm 3, on bitsets. It answers one question: is there a clique of a given size?
#pragma once

#include "clique/colouring.hpp"
#include "clique/reductions.hpp"

namespace pmc::PMC_PATH {

// Counts the steps spent on one root, and says when to give it up.
struct Allowance {
  Pacer& pacer;
  std::int64_t most_steps;
  const std::atomic<int>& current_round;  // moves on when another thread makes this work useless
  int round;
  std::int64_t steps = 0;

  bool exhausted() const {
    return steps > most_steps || pacer.has_expired() ||
           current_round.load(std::memory_order_relaxed) != round;
  }
};

// kWords is the graph's stride, or 0 for any.
template <int kWords>
class Search {
 public:
  // Whether the graph has a clique of `size`, which then is `clique()`. "No" proves nothing once the
  // allowance is exhausted.
  bool find(GraphView graph, int size, const Techniques& techniques, Allowance& allowance) {
    graph_ = graph;
    techniques_ = techniques;
    allowance_ = &allowance;
    bound_.reset(graph);
    R_.clear();
    Word* sets = sets_at(0);
    assign_first(sets, graph.size, words());
    assign_first(sets + words(), 0, words());
    return expand({sets, sets + words(), size}, 0);
  }

  const std::vector<int>& clique() const { return R_; }

 private:
  int words() const { return kWords ? kWords : graph_.stride; }
  const Word* row(int v) const { return graph_.bits + std::size_t(v) * words(); }

  // Room for S, F and the branching set of one depth.
  Word* sets_at(std::size_t depth) {
    if (depth == levels_.size()) levels_.emplace_back();
    if (int(levels_[depth].size()) < 3 * words()) levels_[depth].resize(3 * words());
    return levels_[depth].data();
  }

  bool expand(Node node, int depth) {
    ++allowance_->steps;
    Word* C = node.F + words();
    if (!choose_branches(node, C)) return false;
    if (node.needed <= 0) return true;

    const std::size_t chosen = R_.size();
    Word* child = sets_at(depth + 1);
    for (int v; (v = last_of(C, words())) >= 0 && !allowance_->exhausted();) {
      assign(child, node.S, 2 * words());
      intersect(child, row(v), words());
      intersect(child + words(), row(v), words());
      R_.push_back(v);
      if (expand({child, child + words(), node.needed - 1}, depth + 1)) return true;
      R_.resize(chosen);
      erase(C, v);
      erase(node.S, v);
      insert(node.F, v);
    }
    return false;
  }

  // Shrinks the node, and fills C with vertices of which a large enough clique needs one. False if none can.
  bool choose_branches(Node& node, Word* C) {
    Pacer& pacer = allowance_->pacer;
    int pivot = -1, size = count(node.S, words());
    if (pacer.expired_after(4 * size * (kWords ? kWords : 1))) return false;
    if (techniques_.reductions) {
      for (int gone = size;
           gone * kWorthAnotherPass >= size && node.needed > 0 && size >= node.needed && gone; size -= gone) {
        gone = reduce<kWords>(graph_, node, R_, pivot, pacer);
      }
    }
    if (node.needed <= 0) return true;
    if (size < node.needed) return false;
    assign(C, node.S, words());
    bound_.colour(C, node.needed - 1, pacer);
    if (techniques_.propagation) bound_.propagate(C, pacer);
    if (is_empty(C, words())) return false;
    if (techniques_.pivot) prune_by_theorem_1(node, pivot, C);
    return true;
  }

  // Theorem 1: for any v in S or F, some largest clique has a vertex in S \ Γ(v). That set replaces C where
  // it leaves one branch or none, with the paper's choice of v_k. Elsewhere it does not pay even if it is the
  // smaller, as its branches are harder than those that the colouring leaves.
  void prune_by_theorem_1(const Node& node, int pivot, Word* C) {
    const int size = count(node.S, words());
    int fewest = std::min(count(C, words()), 2), best = -1;
    const auto consider = [&](int v, int spared) {
      if (!kWords && allowance_->pacer.expired_after(words())) return;
      const int branches = size - count_common(node.S, row(v), words()) - spared;
      if (branches < fewest) fewest = branches, best = v;
    };
    if (!techniques_.reductions) {
      for_each(node.S, words(), [&](int v) { consider(v, 0); });
    } else if (pivot >= 0 && contains(node.S, pivot)) {
      consider(pivot, 0);
    }
    for_each(node.F, words(), [&](int v) { consider(v, 1); });
    if (best < 0) return;
    assign(C, node.S, words());
    subtract(C, row(best), words());
    // With a v from F, R + v is already known to fall short, so it takes two from C: one may stay behind.
    if (contains(node.F, best) && !is_empty(C, words())) erase(C, first_of(C, words()));
  }

  GraphView graph_;
  Techniques techniques_;
  Allowance* allowance_ = nullptr;
  ColourBound<kWords> bound_;
  std::vector<int> R_;
  std::vector<std::vector<Word>> levels_;
};

}  // namespace pmc::PMC_PATH
