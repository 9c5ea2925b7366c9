// Exact nearest descriptors by brute force, in 16-bit arithmetic with one candidate a lane. One pass over
// all the pairs serves both clouds.
#pragma once

#include "common/simd.hpp"

namespace pmc::PMC_PATH {

constexpr int kBytePairs = kDescriptorBytes / 2;

// Rounded up, so that the two halves never fall short of the dot product.
inline Counter half_square(const Descriptor& descriptor) {
  int square = 0;
  for (const int byte : descriptor) square += byte * byte;
  return (square + 1) / 2;
}

inline Counter byte_pair(const Descriptor& descriptor, int pair) {
  return descriptor[2 * pair] | descriptor[2 * pair + 1] << 8;
}

struct CandidateBlock {
  Counters pairs[kBytePairs];
  Counters half_squares;
};

// A query, with each byte pair twice in 32 bits: processors broadcast those straight from memory.
struct Query {
  std::int32_t pairs[kBytePairs];
  Counter half_square;
};

// Keeps the `k` best, by cost and then by index, so that the order of the offers does not matter. Returns the
// cost from which a later index is of no use.
inline Counter offer(Neighbour* best, int k, Neighbour found) {
  const auto beats = [&](Neighbour other) {
    return found.cost != other.cost ? found.cost < other.cost : found.index < other.index;
  };
  if (beats(best[k - 1])) {
    int at = k - 1;
    for (; at > 0 && beats(best[at - 1]); --at) best[at] = best[at - 1];
    best[at] = found;
  }
  return best[k - 1].cost;
}

inline bool passes(const Seekers& own, int row, const Seekers& other, int partner) {
  if (!own.gates) return true;
  const Gate& gate = own.gates[row];
  return (other.places[partner] - gate.centre).squared() <= gate.radius * gate.radius;
}

constexpr int kTogether = 4;  // queries, and blocks below: the sums of one tile stay in registers
constexpr int kWide = kCounterLanes == 32 ? 4 : 2;

__attribute__((noinline)) inline void tile_costs(const Query* queries, const CandidateBlock* blocks,
                                                 Counters (&costs)[kTogether][kWide]) {
  Counters dots[kTogether][kWide] = {};
#pragma GCC unroll 1
  for (int pair = 0; pair < kBytePairs; ++pair) {
#pragma GCC unroll 4
    for (int i = 0; i < kTogether; ++i) {
      const Counters query = (Counters)(queries[i].pairs[pair] + Ints{});
#pragma GCC unroll 4
      for (int j = 0; j < kWide; ++j) dots[i][j] += dot_byte_pairs(blocks[j].pairs[pair], query);
    }
  }
#pragma GCC unroll 16
  for (int t = 0; t < kTogether * kWide; ++t) {
    const int i = t / kWide, j = t % kWide;
    costs[i][j] = blocks[j].half_squares + queries[i].half_square - dots[i][j];
  }
}

// `a` must seek at least one.
inline void nearest_descriptors(const Seekers& a, const Seekers& b, Effort effort) {
  constexpr int kChunk = 64;
  constexpr Neighbour kNone{-1, 0xffff};
  std::fill_n(a.out, std::size_t(a.count) * a.k, kNone),
      std::fill_n(b.out, std::size_t(b.count) * b.k, kNone);
  const int block_count = (b.count + kWide * kCounterLanes - 1) / (kWide * kCounterLanes) * kWide;
  const std::unique_ptr<std::uint8_t[]> memory(new std::uint8_t[(block_count + 1) * sizeof(CandidateBlock)]);
  auto* blocks = reinterpret_cast<CandidateBlock*>(memory.get() +
                                                   (-reinterpret_cast<std::uintptr_t>(memory.get()) & 63));
  for (int i = 0; i < block_count * kCounterLanes; ++i) {
    if (i % 1024 == 0) check(effort.budget);
    const Descriptor& descriptor = b.descriptors[std::min(i, b.count - 1)];
    CandidateBlock& block = blocks[i / kCounterLanes];
    for (int pair = 0; pair < kBytePairs; ++pair)
      block.pairs[pair][i % kCounterLanes] = byte_pair(descriptor, pair);
    block.half_squares[i % kCounterLanes] = half_square(descriptor);
  }

  // Each thread takes chunks of `a` as they come, and keeps its own best for `b`.
  std::atomic<int> next{0};
  std::mutex merging;
  parallel_for(std::min(effort.threads, a.count / kChunk + 1), 1, effort.threads,
               [&](std::size_t, std::size_t) {
                 std::vector<Neighbour> for_b(std::size_t(b.count) * b.k, kNone);
                 std::vector<Counter> b_bars(block_count * kCounterLanes);
                 std::fill_n(b_bars.begin(), b.k ? b.count : 0, kNone.cost);
                 for (int begin; (begin = next.fetch_add(kChunk)) < a.count;) {
                   const int count = std::min(kChunk, a.count - begin);
                   Query chunk[kChunk] = {};
                   Counter a_bars[kChunk];
                   for (int q = 0; q < count; ++q) {
                     for (int pair = 0; pair < kBytePairs; ++pair)
                       chunk[q].pairs[pair] = byte_pair(a.descriptors[begin + q], pair) * 0x10001u;
                     chunk[q].half_square = half_square(a.descriptors[begin + q]), a_bars[q] = kNone.cost;
                   }
                   const auto take = [&](int q, int first, const Counters& costs) {
                     const int row = begin + q;
                     const Counters bars = load<Counters>(&b_bars[first]), own_bar = a_bars[q] + Counters{};
                     for (Word rest = below(costs, bars > own_bar ? bars : own_bar); rest; rest &= rest - 1) {
                       const int column = first + __builtin_ctzll(rest), cost = costs[column - first];
                       if (column < b.count && cost < a_bars[q] && passes(a, row, b, column))
                         a_bars[q] = offer(a.out + std::size_t(row) * a.k, a.k, {column, cost});
                       if (cost < b_bars[column] && passes(b, column, a, row))
                         b_bars[column] = offer(&for_b[std::size_t(column) * b.k], b.k, {row, cost});
                     }
                   };
                   for (int block = 0; block < block_count; block += kWide) {
                     if (block % 64 == 0) check(effort.budget);
                     for (int q = 0; q < count; q += kTogether) {
                       Counters costs[kTogether][kWide];
                       tile_costs(chunk + q, blocks + block, costs);
                       for (int i = 0; i < std::min(kTogether, count - q); ++i) {
                         for (int j = 0; j < kWide; ++j)
                           take(q + i, (block + j) * kCounterLanes, costs[i][j]);
                       }
                     }
                   }
                 }
                 const std::lock_guard<std::mutex> hold(merging);
                 for (std::size_t i = 0; i < for_b.size(); ++i) offer(b.out + i / b.k * b.k, b.k, for_b[i]);
               });
}

}  // namespace pmc::PMC_PATH
