// Exact nearest descriptors by brute force, in 16-bit arithmetic with one candidate a lane.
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

inline void nearest_descriptors(const Descriptor* queries, int query_count, const Descriptor* candidates,
                                int candidate_count, int k, const Gate* gates, const Point* places,
                                Effort effort, Neighbour* out) {
  constexpr int kTogether = 4;  // queries and blocks alike: the sums of one tile stay in registers
  constexpr int kWide = kCounterLanes == 32 ? kTogether : 2, kChunk = 64;
  const int block_count = (candidate_count + kWide * kCounterLanes - 1) / (kWide * kCounterLanes) * kWide;
  const std::unique_ptr<std::uint8_t[]> memory(new std::uint8_t[(block_count + 1) * sizeof(CandidateBlock)]);
  auto* blocks = reinterpret_cast<CandidateBlock*>(memory.get() +
                                                   (-reinterpret_cast<std::uintptr_t>(memory.get()) & 63));
  for (int i = 0; i < block_count * kCounterLanes; ++i) {
    if (i % 1024 == 0) check(effort.budget);
    const Descriptor& descriptor = candidates[std::min(i, candidate_count - 1)];
    CandidateBlock& block = blocks[i / kCounterLanes];
    for (int pair = 0; pair < kBytePairs; ++pair)
      block.pairs[pair][i % kCounterLanes] = byte_pair(descriptor, pair);
    block.half_squares[i % kCounterLanes] = half_square(descriptor);
  }
  std::fill_n(out, std::size_t(query_count) * k, Neighbour{-1, 0xffff});

  const auto offer = [&](int query, int first, Counters costs) {
    Neighbour* best = out + std::size_t(query) * k;
    for (Word better = below(costs, best[k - 1].cost); better; better &= better - 1) {
      const Neighbour found{first + __builtin_ctzll(better), costs[__builtin_ctzll(better)]};
      if (found.index >= candidate_count || found.cost >= best[k - 1].cost) continue;
      if (gates &&
          (places[found.index] - gates[query].centre).squared() > gates[query].radius * gates[query].radius)
        continue;
      int at = k - 1;
      for (; at > 0 && best[at - 1].cost > found.cost; --at) best[at] = best[at - 1];
      best[at] = found;
    }
  };

  parallel_for(query_count, kChunk, effort.threads, [&](std::size_t begin, std::size_t end) {
    const int count = end - begin;
    Query chunk[kChunk] = {};
    for (int q = 0; q < count; ++q) {
      for (int pair = 0; pair < kBytePairs; ++pair)
        chunk[q].pairs[pair] = byte_pair(queries[begin + q], pair) * 0x10001u;
      chunk[q].half_square = half_square(queries[begin + q]);
    }
    for (int block = 0; block < block_count; block += kWide) {
      if (block % 64 == 0) check(effort.budget);
      for (int q = 0; q < count; q += kTogether) {
        Counters dots[kTogether][kWide] = {};
        for (int pair = 0; pair < kBytePairs; ++pair) {
#pragma GCC unroll 4
          for (int i = 0; i < kTogether; ++i) {
            const Counters query = (Counters)(chunk[q + i].pairs[pair] + Ints{});
#pragma GCC unroll 4
            for (int j = 0; j < kWide; ++j)
              dots[i][j] += dot_byte_pairs(blocks[block + j].pairs[pair], query);
          }
        }
        Counters costs[kTogether][kWide];
#pragma GCC unroll 16
        for (int t = 0; t < kTogether * kWide; ++t) {
          const int i = t / kWide, j = t % kWide;
          costs[i][j] = blocks[block + j].half_squares + chunk[q + i].half_square - dots[i][j];
        }
        for (int i = 0; i < std::min(kTogether, count - q); ++i) {
          for (int j = 0; j < kWide; ++j) offer(begin + q + i, (block + j) * kCounterLanes, costs[i][j]);
        }
      }
    }
  });
}

}  // namespace pmc::PMC_PATH
