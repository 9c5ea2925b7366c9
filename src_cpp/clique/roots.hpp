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
  std::vector<int> colour;    // by vertex
  int colours = 0;

  int size() const { return order.size(); }

  // Puts the neighbours before position `at` into `set`. Returns its length in words, in whole vectors.
  int earlier_neighbours(int at, Word* set) const {
    const int words = (words_for(in_order ? at : graph.size) + kWordLanes - 1) / kWordLanes * kWordLanes;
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
        seen_(core.colours),
        neighbours_(core.graph.stride + 8),
        sets_(2 * neighbours_.size()) {}

  // A clique of `size` whose last vertex is at position `at`, or nothing.
  std::vector<int> solve(int at, int size, Allowance& allowance) {
    Pacer& pacer = allowance.pacer;
    const int needed = size - 1;
    pacer.expired_after(at);
    const int words = core_.earlier_neighbours(at, neighbours_.data()),
              degree = count(neighbours_.data(), words);
    if (degree < needed) return {};
    if (techniques_.root_colours &&
        (colours_met(words) < needed || colourable(words, degree, needed - 1, pacer)))
      return {};
    vertices_.clear();
    for_each(neighbours_.data(), words, [&](int v) { vertices_.push_back(v); });

    ++allowance.steps;
    if (!neighbourhood_.induce(core_.graph, vertices_, pacer)) return {};
    GraphView graph = neighbourhood_.view();
    if (techniques_.reorder) {
      assign_first(sets_.data(), graph.size, words_for(graph.size));
      if (!peeler_.peel(graph, sets_.data(), needed - 1, pacer) || int(peeler_.order.size()) < needed)
        return {};
      if (!reordered_.induce(graph, peeler_.order, pacer)) return {};
      graph = reordered_.view();
    }
    const auto with = [&](auto& search) {
      std::vector<int> clique;
      if (!search.find(graph, needed, techniques_, allowance)) return clique;
      for (const int v : search.clique())
        clique.push_back(vertices_[techniques_.reorder ? peeler_.order[v] : v]);
      clique.push_back(core_.order[at]);
      return clique;
    };
    if (graph.stride == 1) return with(search_64_);
    if (graph.stride == 2) return with(search_128_);
    if (graph.stride == 4) return with(search_256_);
    return graph.stride == 8 ? with(search_512_) : with(search_any_);
  }

 private:
  // How many of the core's colours the neighbours have.
  int colours_met(int words) {
    std::fill(seen_.begin(), seen_.end(), 0);
    for_each(neighbours_.data(), words,
             [seen = seen_.data(), colour = core_.colour.data()](int v) { seen[colour[v]] = 1; });
    return std::accumulate(seen_.begin(), seen_.end(), 0);
  }

  // Whether a fresh greedy colouring of the `left` neighbours makes do with `colours`.
  bool colourable(int words, int left, int colours, Pacer& pacer) {
    Word* uncoloured = sets_.data();
    assign(uncoloured, neighbours_.data(), words);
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
  std::vector<std::uint8_t> seen_;
  std::vector<Word> neighbours_, sets_;
  std::vector<int> vertices_;
  Subgraph neighbourhood_, reordered_;
  Peeler peeler_;
  Search<1> search_64_;
  Search<2> search_128_;
  Search<4> search_256_;
  Search<8> search_512_;
  Search<0> search_any_;
};

}  // namespace pmc::PMC_PATH
