// Algorithm 3: PMC, which is MCQ with the pruning of Theorem 1. The line numbers are the paper's.
#include <utility>

#include "paper/colouring.hpp"
#include "paper/search.hpp"

namespace pmc::paper {
namespace {

// Theorem 1: for any v_k in S ∪ F, only C = S \ Γ(v_k) need be expanded. This is the v_k that skips the most.
int best_pivot(Search& search, const Vertices& S, const Vertices& F) {
  int v_k = -1;
  int smallest_C = count(S) + 1;
  for (const Vertices* among : {&S, &F}) {
    for (const int v : *among) {
      search.spend(S.size());
      int size_of_C = 0;
      for (int j = 0; j < count(S) && size_of_C < smallest_C; ++j)
        size_of_C += !search.graph.adjacent(v, S[j]);
      if (size_of_C < smallest_C) smallest_C = size_of_C, v_k = v;
    }
  }
  return v_k;
}

struct Call : Coloured {
  Vertices F;  // the removed vertices
  int v_k;     // C is what is not adjacent to it
  int i;       // S[0] to S[i - 1] are still to be visited

  Call(Search& search, Coloured candidates, Vertices removed)
      : Coloured(std::move(candidates)),
        F(std::move(removed)),
        v_k(best_pivot(search, S, F)),  // line 4
        i(count(S)) {}                  // line 5
};

}  // namespace

void pmc(Search& search) {
  const Graph& graph = search.graph;
  GreedyColouring colour(search);
  std::vector<Call> calls{Call(search, by_descending_degree(search), {})};  // line 3
  while (!calls.empty()) {
    Call& call = calls.back();
    if (search.prunes(calls.size(), call.largest_colour()) || call.i == 0) {  // lines 6 to 9
      calls.pop_back();
      continue;
    }
    const int v = call.S[--call.i];             // lines 10 and 26
    if (graph.adjacent(call.v_k, v)) continue;  // line 11: v is not in C
    search.spend(call.S.size() + call.F.size());
    search.expand(v);                                           // line 12
    const Vertices S_next = graph.neighbours_among(call.S, v);  // line 13
    Vertices F_next = graph.neighbours_among(call.F, v);        // line 15
    call.remove(call.i);                                        // lines 22 and 24
    call.F.push_back(v);                                        // line 23
    if (!S_next.empty()) {
      calls.emplace_back(search, colour(S_next), std::move(F_next));  // lines 16 and 17
    } else {
      search.keep_if_best();  // lines 18 and 19
    }
  }
}

}  // namespace pmc::paper
