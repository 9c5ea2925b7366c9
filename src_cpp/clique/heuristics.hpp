// A large clique to start from. The larger it is, the less there is to prove.
#pragma once

#include "clique/subgraph.hpp"

namespace pmc::PMC_PATH {

// Grows a clique from `seed`, always by the first candidate in `order`. Cut short, it is still a clique.
inline std::vector<int> greedy_clique(GraphView graph, int seed, const std::vector<int>& order,
                                      Pacer& pacer) {
  const int words = words_for(graph.size);
  std::vector<Word> candidates(graph.row(seed), graph.row(seed) + words);
  std::vector<int> clique{seed};
  for (const int v : order) {
    if (!contains(candidates.data(), v)) continue;
    clique.push_back(v);
    intersect(candidates.data(), graph.row(v), words);
    if (pacer.expired_after(words)) break;
  }
  return clique;
}

// Tabu search: adds a vertex where it can, else swaps one in, else forces one in. Seeded, so it replays.
class LocalSearch {
 public:
  explicit LocalSearch(GraphView graph)
      : graph_(graph),
        words_(words_for(graph.size)),
        inside_(words_),
        allowed_(words_),
        pool_(words_),
        conflicts_(64 * words_) {
    assign_first(allowed_.data(), graph.size, words_);
  }

  // The largest clique met in `moves` moves from the clique `start`.
  std::vector<int> run(const std::vector<int>& start, int moves, Pacer& pacer) {
    std::vector<int> best = start;
    for (const int v : start) {
      if (pacer.expired_after(4 * words_)) return best;
      add(v);
    }
    for (int move = 0, stale = 0; move < moves && !pacer.expired_after(12 * words_); ++move) {
      for (; !banned_.empty() && banned_.front().second <= move; banned_.pop_front()) {
        insert(allowed_.data(), banned_.front().first);
      }
      int v = pick_with(0);
      if (v < 0 && ++stale % kSwapsBeforeKick != 0) v = pick_with(1);
      for (int conflicts = 2; v < 0 && conflicts <= kHardestKick; ++conflicts) v = pick_with(conflicts);
      if (v < 0 && (v = pick(allowed_.data())) < 0) continue;
      const Word* row = graph_.row(v);
      for_each_in(
          words_, [&](int w) { return inside_[w] & ~row[w]; },
          [&](int u) {
            if (pacer.expired_after(4 * words_)) return;
            drop(u);
            banned_.emplace_back(u, move + kTenure);
          });
      if (pacer.has_expired()) break;
      add(v);
      if (size_ > int(best.size())) {
        best.clear();
        for_each(inside_.data(), words_, [&](int u) { best.push_back(u); });
        stale = 0;
      }
    }
    return best;
  }

 private:
  static constexpr int kTenure = 7;            // moves for which a dropped vertex stays out
  static constexpr int kSwapsBeforeKick = 30;  // a plateau is left after this many swaps
  static constexpr int kHardestKick = 4;       // conflicts; beyond that, any vertex will do

  void add(int v) {
    insert(inside_.data(), v);
    erase(allowed_.data(), v);
    ++size_;
    change_counters<1>(conflicts_.data(), words_, [row = graph_.row(v)](int w) { return ~row[w]; });
  }

  void drop(int v) {
    erase(inside_.data(), v);
    --size_;
    change_counters<-1>(conflicts_.data(), words_, [row = graph_.row(v)](int w) { return ~row[w]; });
  }

  int pick_with(Counter conflicts) {
    for (int w = 0; w < words_; ++w) pool_[w] = counters_equal(conflicts_.data(), w, conflicts) & allowed_[w];
    return pick(pool_.data());
  }

  // A random member, or -1.
  int pick(const Word* set) {
    const int size = count(set, words_);
    if (size == 0) return -1;
    random_ = random_ * 6364136223846793005 + 1442695040888963407;
    int skip = (random_ >> 33) % size, w = 0;
    for (; skip >= count(set + w, 1); ++w) skip -= count(set + w, 1);
    Word rest = set[w];
    for (; skip > 0; --skip) rest &= rest - 1;
    return 64 * w + __builtin_ctzll(rest);
  }

  const GraphView graph_;
  const int words_;
  std::vector<Word> inside_, allowed_, pool_;
  std::vector<Counter> conflicts_;          // members of the clique that each vertex is not adjacent to
  std::deque<std::pair<int, int>> banned_;  // a vertex, and the move at which it may return
  int size_ = 0;
  std::uint64_t random_ = 1;
};

}  // namespace pmc::PMC_PATH
