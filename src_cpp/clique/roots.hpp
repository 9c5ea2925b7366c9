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

  // The words that can hold neighbours before position `at`.
  int words_before(int at) const { return words_for(in_order ? at : graph.size); }

  template <class Visit>
  void for_each_earlier_neighbour(int at, const Visit& visit) const {
    for_each(graph.row(order[at]), words_before(at), [&](int v) {
      if (position[v] < at) visit(v);
    });
  }
};

// One thread's tools for deciding roots.
class RootSolver {
 public:
  RootSolver(const Core& core, const Techniques& techniques)
      : core_(core), techniques_(techniques), seen_(core.colours), sets_(2 * core.graph.stride) {}

  // A clique of `size` whose last vertex is at position `at`, or nothing.
  std::vector<int> solve(int at, int size, Allowance& allowance) {
    Pacer& pacer = allowance.pacer;
    const int needed = size - 1;
    pacer.expired_after(at);
    vertices_.clear();
    core_.for_each_earlier_neighbour(at, [&](int v) { vertices_.push_back(v); });
    if (int(vertices_.size()) < needed) return {};
    STAT(0);
    if (techniques_.root_colours && (colours_met() < needed || colourable(at, needed - 1, pacer))) return {};
    STAT(2);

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
    STAT(3);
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
  int colours_met() {
    std::fill(seen_.begin(), seen_.end(), 0);
    for (const int v : vertices_) seen_[core_.colour[v]] = 1;
    return std::accumulate(seen_.begin(), seen_.end(), 0);
  }

  // Whether a fresh greedy colouring of the neighbours makes do with `colours`.
  bool colourable(int at, int colours, Pacer& pacer) {
    STAT(1);
    const int words = core_.words_before(at);
    Word* uncoloured = sets_.data();
    std::fill_n(uncoloured, words, 0);
    for (const int v : vertices_) insert(uncoloured, v);
    int left = vertices_.size();
    for (; colours > 0 && left > colours; --colours) {
      const int before = left;
      take_colour_class(core_.graph.bits, core_.graph.stride, words, uncoloured, uncoloured + words,
                        [&](int) { --left; });
      if (pacer.expired_after((before - left) * words)) return false;
    }
    return left <= colours;
  }

  const Core& core_;
  const Techniques techniques_;
  std::vector<std::uint8_t> seen_;
  std::vector<Word> sets_;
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
