#include "paper/colouring.hpp"

#include <numeric>

namespace pmc::paper {

void Coloured::remove(int i) {
  const int colour = f[i];
  S.erase(S.begin() + i);
  f.erase(f.begin() + i);
  if (std::binary_search(f.begin(), f.end(), colour)) return;
  for (int j = i; j < count(S); ++j) --f[j];
}

Coloured by_descending_degree(Search& search) {
  const Graph& graph = search.graph;
  std::vector<int> degree(graph.size);
  for (int v = 0; v < graph.size; ++v) {
    search.spend(graph.stride);
    for (std::size_t i = 0; i < graph.stride; ++i) degree[v] += __builtin_popcountll(graph.row(v)[i]);
  }
  Vertices order(graph.size);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](int u, int v) {
    search.spend(1);
    return degree[u] > degree[v];
  });
  std::vector<int> colours(graph.size);
  std::iota(colours.begin(), colours.end(), 1);
  return {order, colours};
}

Coloured GreedyColouring::operator()(const Vertices& S) {
  std::size_t colours = 0;
  for (const int v : S) {
    search_.spend(S.size());
    const auto is_neighbour = [&](int u) { return search_.graph.adjacent(v, u); };
    std::size_t k = 0;
    while (k < colours && std::any_of(classes_[k].begin(), classes_[k].end(), is_neighbour)) ++k;
    if (k == colours) {
      if (++colours > classes_.size()) classes_.emplace_back();
      classes_[k].clear();
    }
    classes_[k].push_back(v);
  }
  Coloured sorted;
  sorted.S.reserve(S.size());
  sorted.f.reserve(S.size());
  for (std::size_t k = 0; k < colours; ++k) {
    sorted.S.insert(sorted.S.end(), classes_[k].begin(), classes_[k].end());
    sorted.f.resize(sorted.S.size(), static_cast<int>(k) + 1);
  }
  return sorted;
}

}  // namespace pmc::paper
