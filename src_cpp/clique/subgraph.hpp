// Re-indexed subgraphs and degeneracy orders.
#pragma once

#include "clique/sets.hpp"

namespace pmc::PMC_PATH {

// Looks at the clock once for about every 30 microseconds of work, which callers count in words touched.
class Pacer {
 public:
  explicit Pacer(Budget& budget) : budget_(budget) {}

  bool expired_after(std::size_t words) {
    return (work_ += words) < kWordsBetweenLooks ? expired_ : expired_now();
  }
  bool expired_now() {
    work_ = 0;
    return expired_ = budget_.expired();
  }
  bool has_expired() const { return expired_; }
  Budget& budget() { return budget_; }

 private:
  static constexpr std::size_t kWordsBetweenLooks = 1 << 14;
  Budget& budget_;
  std::size_t work_ = 0;
  bool expired_ = false;
};

// The subgraph on chosen vertices, numbered in the order given. Its storage is reused from one to the next.
class Subgraph {
 public:
  // False if the budget expired first.
  bool induce(GraphView graph, const std::vector<int>& vertices, Pacer& pacer, int threads = 1) {
    const int size = vertices.size(), words = words_for(size);
    const std::size_t stride = words <= 2 ? words : words <= 4 ? 4 : (words + 7) / 8 * 8;
    Word* bits = storage(size * stride + 8, pacer.budget());  // 8: a vector load may start in the last row
    view_ = {bits, size, stride};
    if (size == 0) return true;

    const int parent_words = words_for(*std::max_element(vertices.begin(), vertices.end()) + 1);
    chosen_.assign(parent_words + 8, 0);
    new_index_.resize(std::max<std::size_t>(new_index_.size(), 64 * parent_words));
    for (int i = 0; i < size; ++i) {
      insert(chosen_.data(), vertices[i]);
      new_index_[vertices[i]] = i;
    }
    if (threads == 1) {
      copy_columns(graph, vertices, 0, parent_words, bits, pacer);
    } else {
      parallel_for(parent_words, 8, threads, [&](int first, int last) {
        Pacer own(pacer.budget());
        if (!own.expired_now()) copy_columns(graph, vertices, first, last, bits, own);
      });
      pacer.expired_now();
    }
    return !pacer.has_expired();
  }

  GraphView view() const { return view_; }

 private:
  // Rows in the new order, transposed, are columns in the new order; by symmetry that is all it takes.
  void copy_columns(GraphView graph, const std::vector<int>& vertices, int first, int last, Word* bits,
                    Pacer& pacer) const {
    const std::size_t stride = view_.stride;
    for (; first < last; first += kWordLanes) {
      if (is_empty(&chosen_[first], kWordLanes)) continue;
      for (int block = 0; block < int(stride); ++block) {
        const int height = std::clamp(view_.size - 64 * block, 0, 64);
        Words tile[64];
        for (int r = 0; r < height; ++r) tile[r] = load<Words>(graph.row(vertices[64 * block + r]) + first);
        for (int r = height; r < 64; ++r) tile[r] = Words{};
        if (height) transpose_blocks(tile);
        for_each(&chosen_[first], kWordLanes, [&](int column) {
          bits[new_index_[64 * first + column] * stride + block] = tile[column & 63][column >> 6];
        });
        if (pacer.expired_after(block ? 64 * kWordLanes : 4 * kWordLanes * stride)) return;
      }
    }
  }

  Word* storage(std::size_t words, Budget& budget) {
    if (words > capacity_) {
      budget.reserve_for_freeing(8.0 * (words - capacity_));
      capacity_ = words;
      memory_.reset();
      memory_.reset(new Word[words + 8]);  // not zeroed: that would be a long stretch without the clock
    }
    Word* aligned = memory_.get() + (-reinterpret_cast<std::uintptr_t>(memory_.get()) / 8 & 7);
    std::fill_n(aligned + words - 8, 8, 0);
    return aligned;
  }

  std::unique_ptr<Word[]> memory_;
  std::size_t capacity_ = 0;
  std::vector<Word> chosen_;
  std::vector<int> new_index_;
  GraphView view_;
};

// Sorts vertices by a count that each has, highest first. Ties keep their order.
inline void sort_by(const Counter* counts, int* vertices, int size, std::vector<int>& scratch) {
  int most = 0;
  for (int i = 0; i < size; ++i) most = std::max<int>(most, counts[vertices[i]]);
  scratch.assign(vertices, vertices + size);
  scratch.resize(size + most + 2);
  int* slots = scratch.data() + size;
  for (int i = 0; i < size; ++i) ++slots[most + 1 - counts[vertices[i]]];
  std::partial_sum(slots, slots + most + 1, slots);
  for (int i = 0; i < size; ++i) vertices[slots[most - counts[scratch[i]]]++] = scratch[i];
}

// Removes the vertices of lowest degree again and again. A share goes at once, as counting all degrees anew
// a few times takes less than keeping them up to date.
class Peeler {
 public:
  // Orders `members`, densest first, so that each vertex has few neighbours before it. Leaves out some or all
  // of those outside the `min_degree`-core. False if the budget expired first.
  bool peel(GraphView graph, const Word* members, int min_degree, Pacer& pacer) {
    const int words = words_for(graph.size);
    left_.assign(members, members + words);
    degree_.resize(std::max<int>(degree_.size(), graph.size));
    list_members(members, words, order);
    for (int size = order.size(); size > 0;) {
      for (int i = 0; i < size; ++i) {
        if (pacer.expired_after(words)) return false;
        degree_[order[i]] = count_common(graph.row(order[i]), left_.data(), words);
      }
      sort_by(degree_.data(), order.data(), size, scratch_);
      const bool is_clique = degree_[order[size - 1]] == size - 1;
      int enough = size;
      while (enough > 0 && degree_[order[enough - 1]] < min_degree) --enough;
      const int kept = size == int(order.size()) ? enough : order.size();
      const int stay = is_clique ? 0 : std::min(kept, size - 1 - size / kShare);
      for (; size > stay; --size) erase(left_.data(), order[size - 1]);
      order.resize(kept);
    }
    return true;
  }

  std::vector<int> order;

 private:
  static constexpr int kShare = 4;  // one vertex in this many
  std::vector<Word> left_;
  std::vector<Counter> degree_;
  std::vector<int> scratch_;
};

inline std::int64_t edge_count(GraphView graph) {
  std::int64_t ends = 0;
  for (int v = 0; v < graph.size; ++v) ends += count(graph.row(v), words_for(graph.size));
  return ends / 2;
}

}  // namespace pmc::PMC_PATH
