// Symmetric matrices of one bit a pair. Include after vector_path.hpp.
#pragma once

#include "common/simd.hpp"

namespace pmc::PMC_PATH {

inline int words_for(int bits) { return (bits + 63) / 64; }
inline Word bit(int index) { return Word{1} << (index & 63); }

// Fills a zeroed size x size matrix, whose `stride` is a multiple of 8 words. row_words(i, first, count, out)
// gives `count` words of row i from word `first` on, and is asked only for those up to the diagonal's.
template <class RowWords>
void fill_symmetric(Word* matrix, int size, std::size_t stride, int threads, Budget& budget,
                    const RowWords& row_words) {
  const int blocks = words_for(size);
  parallel_for(blocks, 1, threads, [&](std::size_t from_end, std::size_t) {
    const int block = blocks - 1 - int(from_end), height = std::min(64, size - 64 * block);
    for (int first = 0; first <= block && !budget.expired(); first += kWordLanes) {
      const int width = std::min(kWordLanes, block + 1 - first);
      Words tile[64] = {};
      for (int r = 0; r < height; ++r) {
        const int i = 64 * block + r;
        Word words[kWordLanes];
        row_words(i, first, width, words);
        for (int lane = 0; lane < width; ++lane) {
          const Word below_diagonal = first + lane == block ? bit(i) - 1 : ~Word{0};
          tile[r][lane] = matrix[i * stride + first + lane] = words[lane] & below_diagonal;
        }
      }
      transpose_blocks(tile);
      for (int lane = 0; lane < width; ++lane) {
        const int top = 64 * (first + lane);
        for (int r = 0; r < std::min(64, size - top); ++r)
          matrix[(top + r) * stride + block] |= tile[r][lane];
      }
    }
  });
}

// Whether |a - b| <= epsilon, from the squares. As |a^2 - b^2| <= epsilon (a + b), rough roots will do: they
// only move epsilon by a part in two thousand.
inline Word lengths_agree(Floats a2, Floats b2, float epsilon) {
  return at_most(magnitude(a2 - b2), (rough_root(a2) + rough_root(b2)) * epsilon);
}

}  // namespace pmc::PMC_PATH
