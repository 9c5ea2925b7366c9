// Splits the proof by root: the last vertex of a clique, in degeneracy order.
#pragma once

#include "clique/search.hpp"

namespace pmc::PMC_PATH {

// The vertices that a larger clique could use, densest first, and a colouring of them.
struct Core {
  GraphView graph;
  std::vector<int> order;     // the vertex at each position
  bool in_order = false;      // each vertex is its own position
  std::vector<int> position;  // by vertex; past the end for those left out
  Colouring colours;
  int low_colours = 0;     // half of those that a root may have
  std::vector<Word> high;  // the vertices of all other colours

  int size() const { return order.size(); }

  // Puts the neighbours before position `at` into `set`. Returns its length in words, in whole vectors.
  int earlier_neighbours(int at, Word* set) const {
    const int words = in_whole_vectors(words_for(in_order ? at : graph.size));
    const Word* row = graph.row(order[at]);
    assign_first(set, in_order ? at : 0, words);
    if (in_order) {
      intersect(set, row, words);
    } else {
      for_each(row, words, [&](int v) { set[v >> 6] |= position[v] < at ? bit(v) : 0; });
    }
    return words;
  }
};

// One thread's tools for deciding roots.
class RootSolver {
 public:
  RootSolver(const Core& core, const Techniques& techniques)
      : core_(core),
        techniques_(techniques),
        neighbours_(core.graph.stride + 8),
        sets_(2 * neighbours_.size()) {}

  // A clique of `size` whose last vertex is at position `at`, or nothing.
  std::vector<int> solve(int at, int size, Allowance& allowance) {
    Pacer& pacer = allowance.pacer;
    const int needed = size - 1;
    if (techniques_.root_colours && core_.colours.met[core_.order[at]] < needed) return {};
    pacer.expired_after(at);
    const int words = core_.earlier_neighbours(at, neighbours_.data());
    if (count(neighbours_.data(), words) < needed) return {};
    if (techniques_.root_colours && is_colourable(words, needed - 1, pacer)) return {};

    ++allowance.steps;
    std::vector<int>& vertices = peeler_.order;
    if (techniques_.reorder) {
      const GraphView earlier{core_.graph.bits, std::min(64 * words, core_.graph.size), core_.graph.stride};
      if (!peeler_.peel(earlier, neighbours_.data(), needed - 1, pacer)) return {};
    } else {
      list_members(neighbours_.data(), words, vertices);
    }
    if (int(vertices.size()) < needed || !neighbourhood_.induce(core_.graph, vertices, pacer)) return {};
    const GraphView graph = neighbourhood_.view();
    const auto with = [&](auto& search) {
      std::vector<int> clique;
      if (!search.find(graph, needed, techniques_, allowance)) return clique;
      for (const int v : search.clique()) clique.push_back(vertices[v]);
      clique.push_back(core_.order[at]);
      return clique;
    };
    if (graph.stride == 1) return with(search_64_);
    if (graph.stride == 2) return with(search_128_);
    if (graph.stride == 4) return with(search_256_);
    return graph.stride == 8 ? with(search_512_) : with(search_any_);
  }

 private:
  // Whether the neighbours make do with `colours`. Mostly it is enough to recolour those of the high ones.
  bool is_colourable(int words, int colours, Pacer& pacer) {
    assign(sets_.data(), neighbours_.data(), words);
    intersect(sets_.data(), core_.high.data(), words);
    if (colour_afresh(words, colours - core_.low_colours, pacer)) return true;
    assign(sets_.data(), neighbours_.data(), words);
    return colour_afresh(words, colours, pacer);
  }

  // Whether a greedy colouring of the first of `sets_` makes do with `colours`.
  bool colour_afresh(int words, int colours, Pacer& pacer) {
    Word* uncoloured = sets_.data();
    int left = count(uncoloured, words);
    for (; colours > 0 && left > colours; --colours) {
      const int before = left;
      take_wide_colour_class(core_.graph.bits, core_.graph.stride, words, uncoloured, uncoloured + words,
                             [&](int) { --left; });
      if (pacer.expired_after((before - left) * words)) return false;
    }
    return left <= colours;
  }

  const Core& core_;
  const Techniques techniques_;
  std::vector<Word> neighbours_, sets_;
  Subgraph neighbourhood_;
  Peeler peeler_;
  Search<1> search_64_;
  Search<2> search_128_;
  Search<4> search_256_;
  Search<8> search_512_;
  Search<0> search_any_;
};

}  // namespace pmc::PMC_PATH
