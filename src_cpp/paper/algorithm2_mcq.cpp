// Algorithm 2: MCQ of Tomita and Seki, which prunes by colouring. The line numbers are the paper's.
#include "paper/colouring.hpp"
#include "paper/search.hpp"

namespace pmc::paper {

void mcq(Search& search) {
  GreedyColouring colour(search);
  std::vector<Coloured> calls{by_descending_degree(search)};  // line 3
  while (!calls.empty()) {
    Coloured& call = calls.back();
    if (search.prunes(calls.size(), call.largest_colour()) || call.S.empty()) {  // lines 4 and 6 to 8
      calls.pop_back();
      continue;
    }
    search.spend(call.S.size());
    const int v = call.S.back();                                       // line 5
    search.expand(v);                                                  // line 9
    const Vertices S_next = search.graph.neighbours_among(call.S, v);  // line 10
    call.remove(count(call.S) - 1);                                    // line 18
    if (!S_next.empty()) {
      calls.push_back(colour(S_next));  // lines 12 and 13
    } else {
      search.keep_if_best();  // lines 14 and 15
    }
  }
}

}  // namespace pmc::paper
