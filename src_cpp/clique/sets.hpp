// Vertex sets as bits, and one 16-bit counter a vertex. `words` is the length of every set in a call.
#pragma once

#include "common/bit_matrix.hpp"

namespace pmc::PMC_PATH {

inline bool contains(const Word* set, int v) { return set[v >> 6] & bit(v); }
inline void insert(Word* set, int v) { set[v >> 6] |= bit(v); }
inline void erase(Word* set, int v) { set[v >> 6] &= ~bit(v); }

inline int in_whole_vectors(int words) { return (words + kWordLanes - 1) / kWordLanes * kWordLanes; }

inline void assign(Word* __restrict to, const Word* __restrict from, int words) {
  for (int w = 0; w < words; ++w) to[w] = from[w];
}

// The set {0, ..., size - 1}.
inline void assign_first(Word* set, int size, int words) {
  for (int w = 0; w < words; ++w) set[w] = w < size / 64 ? ~Word{0} : w == size / 64 ? bit(size) - 1 : 0;
}

inline void intersect(Word* __restrict set, const Word* __restrict other, int words) {
  for (int w = 0; w < words; ++w) set[w] &= other[w];
}

inline void subtract(Word* __restrict set, const Word* __restrict other, int words) {
  for (int w = 0; w < words; ++w) set[w] &= ~other[w];
}

inline int count(const Word* set, int words) { return count_common(set, set, words); }

inline bool is_empty(const Word* set, int words) {
  Word any = 0;
  for (int w = 0; w < words; ++w) any |= set[w];
  return !any;
}

// The lowest and highest member, or -1.
inline int first_of(const Word* set, int words) {
  for (int w = 0; w < words; ++w) {
    if (set[w]) return 64 * w + __builtin_ctzll(set[w]);
  }
  return -1;
}

inline int last_of(const Word* set, int words) {
  for (int w = words - 1; w >= 0; --w) {
    if (set[w]) return 64 * w + 63 - __builtin_clzll(set[w]);
  }
  return -1;
}

// Visits, in ascending order, the members of the set whose word w is word_at(w).
template <class WordAt, class Visit>
inline void for_each_in(int words, const WordAt& word_at, const Visit& visit) {
  for (int w = 0; w < words; ++w) {
    for (Word rest = word_at(w); rest; rest &= rest - 1) visit(64 * w + __builtin_ctzll(rest));
  }
}

template <class Visit>
inline void for_each(const Word* set, int words, const Visit& visit) {
  for_each_in(words, [set](int w) { return set[w]; }, visit);
}

inline void list_members(const Word* set, int words, std::vector<int>& members) {
  members.clear();
  for_each(set, words, [&](int v) { members.push_back(v); });
}

// Adds kChange, 1 or -1, to the counters of the set whose word w is word_at(w).
template <int kChange, class WordAt>
inline void change_counters(Counter* counters, int words, const WordAt& word_at) {
  for (int w = 0; w < words; ++w) {
    const Word members = word_at(w);
    for (int lane = 0; lane < 64; lane += kCounterLanes) {
      Counter* at = counters + 64 * w + lane;
      const Counters minus_one = all_ones_where(members >> lane);
      store(at, kChange < 0 ? load<Counters>(at) + minus_one : load<Counters>(at) - minus_one);
    }
  }
}

// Word w of the set of vertices whose counter is `value`.
inline Word counters_equal(const Counter* counters, int w, Counter value) {
  Word found = 0;
  for (int lane = 0; lane < 64; lane += kCounterLanes) {
    found |= equal(load<Counters>(counters + 64 * w + lane), value) << lane;
  }
  return found;
}

}  // namespace pmc::PMC_PATH
