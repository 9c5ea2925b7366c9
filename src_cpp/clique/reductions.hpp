// Rules that shrink a search node without branching.
#pragma once

#include "clique/subgraph.hpp"

namespace pmc::PMC_PATH {

// One node of the search, in the paper's letters: R is the clique so far, S its candidates, and F the
// vertices adjacent to all of R that are known to lead to no larger clique.
struct Node {
  Word* S;
  Word* F;
  int needed;  // vertices of S that it takes to beat the best clique
};

// A pass that removed one vertex in this many is worth repeating.
constexpr int kWorthAnotherPass = 8;

// One pass over S. Drops vertices of too low a degree and dominated ones, and moves into R those adjacent to
// all the rest. Returns how many left S, and sets `pivot` to a vertex of the highest degree met.
template <int kWords>
int reduce(GraphView graph, Node& node, std::vector<int>& R, int& pivot, Pacer& pacer) {
  // Non-neighbours. A vertex with more seldom dominates any of them, and each costs a test.
  constexpr int kMostToDominate = 4;
  const int words = kWords ? kWords : graph.stride;
  Word* S = node.S;
  const int before = count(S, words);
  int size = before, fewest_missing = size;
  for (int w = words - 1; w >= 0; --w) {
    for (Word rest = S[w]; rest; rest &= S[w]) {
      const int v = 64 * w + 63 - __builtin_clzll(rest);
      rest ^= bit(v);
      if (!kWords && pacer.expired_after(words)) return 0;
      const Word* row = graph.bits + std::size_t(v) * words;
      const int degree = count_common(row, S, words);
      if (degree < node.needed - 1) {
        erase(S, v);
        --size;
        continue;
      }
      int missing = size - 1 - degree;
      if (missing <= kMostToDominate) {
        // v can stand in for a non-neighbour u in any clique, if u has no neighbour that v lacks.
        for_each_in(
            words, [&](int i) { return S[i] & ~row[i]; },
            [&](int u) {
              if (u == v) return;
              const Word* other = graph.bits + std::size_t(u) * words;
              Word beyond = 0;
              for (int i = 0; i < words; ++i) beyond |= other[i] & S[i] & ~row[i];
              if (beyond) return;
              erase(S, u);
              --size;
              --missing;
            });
      }
      if (missing == 0) {
        R.push_back(v);
        erase(S, v);
        intersect(node.F, row, words);
        --size;
        --node.needed;
      } else if (missing < fewest_missing) {
        fewest_missing = missing;
        pivot = v;
      }
    }
  }
  return before - size;
}

}  // namespace pmc::PMC_PATH
