// Algorithm 1: basic branch and bound. The line numbers are the paper's.
#include <utility>

#include "paper/search.hpp"

namespace pmc::paper {
namespace {

// S as one bit a vertex. Lists would take 16 times the graph's own memory on a complete graph.
struct Candidates {
  std::vector<std::uint64_t> words;
  int size = 0;

  static Candidates all(const Graph& graph) {
    Candidates S{std::vector<std::uint64_t>(graph.stride), graph.size};
    for (int v = 0; v < graph.size; ++v) S.words[v >> 6] |= std::uint64_t{1} << (v & 63);
    return S;
  }

  int take_first() {
    const auto word = std::find_if(words.begin(), words.end(), [](std::uint64_t bits) { return bits != 0; });
    const int v = 64 * static_cast<int>(word - words.begin()) + __builtin_ctzll(*word);
    *word &= *word - 1;
    --size;
    return v;
  }

  Candidates intersect(const std::uint64_t* row) const {
    Candidates both{words};
    for (std::size_t i = 0; i < words.size(); ++i) {
      if (both.words[i] &= row[i]) both.size += __builtin_popcountll(both.words[i]);
    }
    return both;
  }
};

}  // namespace

void basic_bnb(Search& search) {
  std::vector<Candidates> calls{Candidates::all(search.graph)};
  while (!calls.empty()) {
    Candidates& S = calls.back();
    if (search.prunes(calls.size(), S.size) || S.size == 0) {  // lines 3 to 6
      calls.pop_back();
      continue;
    }
    search.spend(search.graph.stride);
    const int v = S.take_first();                          // lines 7 and 16
    search.expand(v);                                      // line 8
    Candidates S_next = S.intersect(search.graph.row(v));  // line 9
    if (S_next.size > 0) {
      calls.push_back(std::move(S_next));  // line 11
    } else {
      search.keep_if_best();  // lines 12 and 13
    }
  }
}

}  // namespace pmc::paper
