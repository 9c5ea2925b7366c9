// What the paper's three algorithms share: the graph, their "global variables", and the budgets.
//
// Each is printed as a recursion, whose depth is the size of the clique. Here the open calls are a vector, so
// that no graph overflows the stack: a recursive call is a push_back, and "return" is a pop_back.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <vector>

#include "clique/api.hpp"

namespace pmc::paper {

using Vertices = std::vector<int>;

inline int count(const Vertices& vertices) { return static_cast<int>(vertices.size()); }

// The graph, with the paper's operations on it.
struct Graph : GraphView {
  bool adjacent(int u, int v) const { return row(u)[v >> 6] >> (v & 63) & 1; }

  // S ∩ Γ(v), in the order of S.
  Vertices neighbours_among(const Vertices& S, int v) const {
    Vertices found;
    std::copy_if(S.begin(), S.end(), std::back_inserter(found), [&](int u) { return adjacent(v, u); });
    return found;
  }
};

class Search {
 public:
  const Graph graph;
  Vertices R;              // the current clique
  Vertices R_best;         // the best clique found so far
  int upper_bound;         // no clique is larger
  std::int64_t steps = 0;  // vertices expanded

  Search(const Graph& graph, Budget& budget, std::int64_t step_budget)
      : graph(graph), upper_bound(graph.size), budget_(budget), step_budget_(step_budget) {}

  // Runs an algorithm until it ends or a budget cuts it.
  void run(void (*algorithm)(Search&)) {
    try {
      algorithm(*this);
      upper_bound = count(R_best);
    } catch (const Cut&) {
      if (R.empty() && graph.size > 0) R.push_back(0);
      keep_if_best();
    }
  }

  // Goes back to the last of `open_calls`, in whose S no clique has more than `room` vertices. Says whether
  // |R| + room <= |R_best|, so that the call can return.
  bool prunes(std::size_t open_calls, int room) {
    R.resize(open_calls - 1);
    if (R.empty()) upper_bound = std::max(room, count(R_best));
    return count(R) + room <= count(R_best);
  }

  // R <- R ∪ {v}: one step.
  void expand(int v) {
    if (steps == step_budget_) throw Cut{};
    ++steps;
    R.push_back(v);
  }

  void keep_if_best() {
    if (R.size() > R_best.size()) R_best = R;
  }

  // Accounts for about `work` adjacency tests, and looks at the clock when enough have come together.
  void spend(std::size_t work) {
    if ((unchecked_work_ += work) < kWorkBetweenChecks) return;
    unchecked_work_ = 0;
    if (budget_.expired()) throw Cut{};
  }

 private:
  struct Cut {};
  static constexpr std::size_t kWorkBetweenChecks = 4096;  // some ten microseconds

  Budget& budget_;
  const std::int64_t step_budget_;
  std::size_t unchecked_work_ = 0;
};

void basic_bnb(Search& search);  // Algorithm 1
void mcq(Search& search);        // Algorithm 2
void pmc(Search& search);        // Algorithm 3

}  // namespace pmc::paper
