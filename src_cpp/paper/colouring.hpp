// The initial order and the greedy colouring of section 3.2, which MCQ and PMC share.
#pragma once

#include <vector>

#include "paper/search.hpp"

namespace pmc::paper {

// S[i] has the colour f[i]. The colours are consecutive from 1, and rise from left to right.
struct Coloured {
  Vertices S;
  std::vector<int> f;

  int largest_colour() const { return f.empty() ? 0 : f.back(); }

  // Takes S[i] out. If it was the last of its colour, the colours above move down to stay consecutive.
  void remove(int i);
};

// All the vertices, in descending order of degree. Each has a colour of its own, which keeps that order.
Coloured by_descending_degree(Search& search);

class GreedyColouring {
 public:
  explicit GreedyColouring(Search& search) : search_(search) {}

  // Gives each vertex in turn the lowest colour that none of its neighbours has, then sorts by colour.
  Coloured operator()(const Vertices& S);

 private:
  Search& search_;
  std::vector<Vertices> classes_;  // kept between calls only to spare allocations
};

}  // namespace pmc::paper
