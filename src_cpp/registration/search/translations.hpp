// Every translation under which one cloud, rotated in a given way, lies on the other: their correlation.
// Matches favour one copy of what repeats. This finds them all, and needs no descriptor.
#pragma once

#include "common/simd.hpp"

namespace pmc::PMC_PATH {

// Writes the votes of the block of cells from `first` on, and returns the highest. Voters that land outside
// the `size` cells are passed over.
inline int count_votes(const std::uint8_t* cells, std::int64_t size, std::int64_t first, const Voter* voters,
                       int count, std::uint8_t* votes) {
  constexpr int kVectors = Occupancy::kBlock / kVectorBytes;
  Bytes sums[kVectors] = {};
  for (const Voter* voter = voters; voter < voters + count; ++voter) {
    const std::int64_t from = first + voter->offset;
    if (from <= -Occupancy::kBlock || from >= size) continue;
#pragma GCC unroll 16
    for (int k = 0; k < kVectors; ++k)
      sums[k] -= (Bytes)((load<Bytes>(cells + from + k * kVectorBytes) & voter->kinds) != 0);
  }
  std::memcpy(votes, sums, sizeof sums);
  std::uint8_t highest = 0;
  for (int i = 0; i < Occupancy::kBlock; ++i) highest = votes[i] > highest ? votes[i] : highest;
  return highest;
}

inline bool is_peak(const std::uint8_t* votes, std::array<int, 3> strides) {
  for (const int x : {0, -strides[0], strides[0]}) {
    for (const int y : {0, -strides[1], strides[1]}) {
      for (const int z : {-1, 1, 0}) {
        if (votes[x + y + z] + (x + y + z < 0) > *votes) return false;
      }
    }
  }
  return true;
}

// Up to `most` poses of `own` in the grid's cloud, with the rotation of `pose`, the most voted for first.
inline std::vector<Hypothesis> find_translations(const Model& own, const Occupancy& grid, const Pose& pose,
                                                 int most, Budget& budget) {
  constexpr int kScouts = 48;           // the first few show which blocks are worth the rest
  constexpr float kWorthwhile = 0.35f;  // of the highest votes
  constexpr int kBlock = Occupancy::kBlock;
  std::vector<Voter> voters;
  for (int i = 0; i < std::min<int>(kMostVoters, own.scouts.size()); ++i) {
    const Patch rotated = moved({pose.rotation, {0, 0, 0}}, own.scouts[i]);
    voters.push_back({grid.offset(rotated.point), grid.kinds(rotated)});
  }
  const int blocks = (grid.size() + kBlock - 1) / kBlock, border = 2 * grid.strides()[0] + 2;
  std::vector<std::uint8_t> padded(blocks * kBlock + 2 * border), highest(blocks), scratch(kBlock);
  std::uint8_t* votes = padded.data() + border;
  for (int block = 0; block < blocks; ++block) {
    if (block % 256 == 0) check(budget);
    highest[block] = count_votes(grid.cells(), grid.size(), block * kBlock, voters.data(),
                                 std::min<int>(kScouts, voters.size()), scratch.data());
  }
  const float scouted = kWorthwhile * *std::max_element(highest.begin(), highest.end());
  for (int block = 0; block < blocks; ++block) {
    if (block % 64 == 0) check(budget);
    highest[block] = highest[block] <= scouted
                         ? 0
                         : count_votes(grid.cells(), grid.size(), block * kBlock, voters.data(),
                                       voters.size(), votes + block * kBlock);
  }

  std::vector<int> order(blocks);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return highest[a] > highest[b]; });
  int bar = std::max<int>(2, highest[order[0]] / 4);  // rises to the votes of the last peak kept
  std::vector<int> peaks;
  const auto keep_the_best = [&] {
    std::stable_sort(peaks.begin(), peaks.end(), [&](int a, int b) { return votes[a] > votes[b]; });
    if (int(peaks.size()) > most) bar = votes[peaks[most]], peaks.resize(most);
  };
  for (const int block : order) {
    if (highest[block] <= bar) break;
    check(budget);
    for (int cell = block * kBlock; cell < std::min((block + 1) * kBlock, grid.size()); ++cell) {
      if (votes[cell] > bar && is_peak(votes + cell, grid.strides())) peaks.push_back(cell);
    }
    if (int(peaks.size()) > 2 * most) keep_the_best();
  }
  keep_the_best();
  std::vector<Hypothesis> found;
  for (const int cell : peaks) found.push_back({{pose.rotation, grid.centre_of(cell)}, float(votes[cell])});
  return found;
}

// The same over every heading, in a bird's-eye view, whose margins hold every voter.
inline void poll_row(const std::uint8_t* cells, std::int64_t size, std::int64_t first, const Voter* voters,
                     int count, int headings, std::uint8_t* out) {
  constexpr int kScouts = 64, kHeadingsKept = 16;
  std::uint8_t votes[Occupancy::kBlock];
  std::vector<std::pair<int, int>> scouted;
  for (int heading = 0; heading < headings; ++heading)
    scouted.push_back(
        {-count_votes(cells, size, first, voters + heading * count, std::min(kScouts, count), votes),
         heading});
  std::sort(scouted.begin(), scouted.end());
  for (int k = 0; k < std::min(kHeadingsKept, headings); ++k) {
    count_votes(cells, size, first, voters + scouted[k].second * count, count, votes);
    for (int i = 0; i < Occupancy::kBlock; ++i) out[i] = std::max(out[i], votes[i]);
  }
}

}  // namespace pmc::PMC_PATH
