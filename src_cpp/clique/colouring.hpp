// The colouring bound, and its MaxSAT-style strengthening.
#pragma once

#include "clique/subgraph.hpp"

namespace pmc::PMC_PATH {

// Moves one greedy colour class, an independent set, out of `uncoloured`. `open` is scratch.
template <class Visit>
inline void take_colour_class(const Word* rows, std::size_t stride, int words, Word* __restrict uncoloured,
                              Word* __restrict open, const Visit& visit) {
  assign(open, uncoloured, words);
#pragma GCC unroll 8
  for (int w = 0; w < words; ++w) {
    Word taken = 0;
    for (Word rest = open[w]; rest;) {
      const int v = 64 * w + __builtin_ctzll(rest);
      const Word* row = rows + v * stride;
      taken |= rest & -rest;
      rest &= (rest - 1) & ~row[w];
      for (int later = w + 1; later < words; ++later) open[later] &= ~row[later];
      visit(v);
    }
    uncoloured[w] &= ~taken;
  }
}

// The same for wide sets, whose `words` is a multiple of kWordLanes: it takes a vector at a time.
template <class Visit>
inline void take_wide_colour_class(const Word* rows, std::size_t stride, int words,
                                   Word* __restrict uncoloured, Word* __restrict open, const Visit& visit) {
  for (int w = 0; w < words; w += kWordLanes) store(open + w, load<Words>(uncoloured + w));
  for (int first = 0; first < words; first += kWordLanes) {
    Words rest = load<Words>(open + first), taken{};
    for (Word lanes; (lanes = nonzero(rest));) {
      const int lane = __builtin_ctzll(lanes), v = 64 * (first + lane) + __builtin_ctzll(rest[lane]);
      const Word* row = rows + v * stride;
      const Words own = only_bit(v - 64 * first);
      rest &= ~(load<Words>(row + first) | own);
      taken |= own;
      for (int w = first + kWordLanes; w < words; w += kWordLanes) {
        store(open + w, load<Words>(open + w) & ~load<Words>(row + w));
      }
      visit(v);
    }
    store(uncoloured + first, load<Words>(uncoloured + first) & ~taken);
  }
}

// A greedy colouring of many vertices, in the order of their numbers.
struct Colouring {
  std::vector<Counter> of;   // by vertex
  std::vector<Counter> met;  // by vertex: the colours of its neighbours, which bound any clique among them
  int size = 0;

  // With `earlier_only`, `met` may leave out the neighbours that have higher numbers. False if the budget
  // expired first.
  bool colour(GraphView graph, const Word* members, bool earlier_only, Pacer& pacer) {
    const int words = in_whole_vectors(words_for(graph.size));
    std::vector<Word> uncoloured(members, members + words_for(graph.size)), adjacent(words);
    uncoloured.resize(words);
    of.resize(graph.size);
    met.assign(64 * words, 0);
    for (size = 0; !is_empty(uncoloured.data(), words); ++size) {
      Word* __restrict near = adjacent.data();
      std::fill_n(near, words, 0);
      for (int w = 0; w < words; ++w) {
        for (Word open = uncoloured[w] & ~near[w]; open;) {
          const int v = 64 * w + __builtin_ctzll(open);
          const Word* row = graph.row(v);
          open &= (open - 1) & ~row[w];
          for (int at = earlier_only ? w / kWordLanes * kWordLanes : 0; at < words; at += kWordLanes) {
            store(near + at, load<Words>(near + at) | load<Words>(row + at));
          }
          erase(uncoloured.data(), v);
          of[v] = size;
          if (pacer.expired_after(words)) return false;
        }
      }
      change_counters<1>(met.data(), words, [=](int w) { return near[w]; });
    }
    return true;
  }
};

// Finds the vertices that must be branched on: without them, a set holds no clique above a given size.
// kWords is the graph's stride, or 0 for any.
template <int kWords>
class ColourBound {
 public:
  void reset(GraphView graph) {
    graph_ = graph;
    if (int(colour_.size()) < graph.size + 1) {
      for (auto* list :
           {&colour_, &members_, &start_, &alive_count_, &class_size_, &killer_, &units_, &blamed_}) {
        list->resize(graph.size + 64);
      }
    }
    scratch_.resize(3 * words());
  }

  // Takes `colours` colour classes out of `set`.
  void colour(Word* set, int colours, Pacer& pacer) {
    Word local[kWords ? kWords : 1];
    Word* open = kWords ? local : scratch_.data();
    assign(free(), set, words());
    int size = 0;
    for (classes_ = 0; classes_ < colours && !is_empty(set, words()); ++classes_) {
      start_[classes_] = size;
      take_colour_class(graph_.bits, words(), words(), set, open, [&](int v) {
        colour_[v] = classes_;
        members_[size++] = v;
      });
      class_size_[classes_] = size - start_[classes_];
      if (!kWords && pacer.expired_after(class_size_[classes_] * words())) break;
    }
    start_[classes_] = size;
    subtract(free(), set, words());
  }

  // After `colour`: takes out of `set` each vertex that cannot raise the bound. Read a colour class as the
  // clause "one of these is in the clique". If choosing the vertex leaves some classes unsatisfiable, it and
  // they together give no more than they alone. Each class is spent on one such argument.
  void propagate(Word* set, Pacer& pacer) {
    for_each(set, words(), [&](int v) {
      if (pacer.expired_after(start_[classes_])) return;
      const int emptied = find_conflict(v);
      if (emptied < 0) return;
      spend_classes_behind(emptied);
      erase(set, v);
    });
  }

 private:
  int words() const { return kWords ? kWords : graph_.stride; }
  const Word* row(int v) const { return graph_.bits + std::size_t(v) * words(); }
  Word* free() { return &scratch_[words()]; }  // the vertices of classes not yet spent

  // Unit propagation from v. Returns a class with no vertex left, or -1.
  int find_conflict(int v) {
    Word* alive = &scratch_[2 * words()];
    assign(alive, free(), words());
    std::copy_n(class_size_.begin(), classes_, alive_count_.begin());
    int queued = 0;
    for (int c = 0; c < classes_; ++c) {
      units_[queued] = c;
      queued += class_size_[c] == 1;
    }
    for (int next = 0, cause = kTested;; cause = units_[next++]) {
      if (cause != kTested) {
        const Counter* member = &members_[start_[cause]];
        while (!contains(alive, *member)) ++member;
        erase(alive, v = *member);
        killer_[v] = cause;
      }
      const Word* neighbours = row(v);
      for (int w = 0; w < words(); ++w) {
        for (Word dead = alive[w] & ~neighbours[w]; dead; dead &= dead - 1) {
          const int u = 64 * w + __builtin_ctzll(dead), c = colour_[u];
          killer_[u] = cause;
          const int left = --alive_count_[c];
          if (left == 0) return c;
          units_[queued] = c;
          queued += left == 1;
        }
        alive[w] &= neighbours[w];
      }
      if (next == queued) return -1;
    }
  }

  void spend_classes_behind(int emptied) {
    int blamed = 0;
    blamed_[blamed++] = emptied;
    class_size_[emptied] = 0;
    for (int next = 0; next < blamed; ++next) {
      const int c = blamed_[next];
      for (int i = start_[c]; i < start_[c + 1]; ++i) {
        erase(free(), members_[i]);
        const int cause = killer_[members_[i]];
        if (cause == kTested || class_size_[cause] == 0) continue;
        class_size_[cause] = 0;
        blamed_[blamed++] = cause;
      }
    }
  }

  static constexpr int kTested = 0xffff;  // as a cause: the vertex under test, not a class
  GraphView graph_;
  int classes_ = 0;
  std::vector<Counter> colour_, killer_;  // by vertex; the killer is the class whose last vertex excluded it
  std::vector<Counter> members_, start_;  // class c is members_[start_[c]] up to start_[c + 1]
  std::vector<Counter> class_size_, alive_count_;  // by class; a spent class has size 0
  std::vector<Counter> units_, blamed_;
  std::vector<Word> scratch_;
};

}  // namespace pmc::PMC_PATH
