// Moves numbers between lanes, and between lanes and memory. Include after vector_path.hpp.
#pragma once

#include "common/simd.hpp"

namespace pmc::PMC_PATH {

// Lane i is lane kFrom(i) of `a` followed by `b`.
template <int (*kFrom)(int), class Vector, int... kLanes>
inline Vector shuffled(Vector a, Vector b, std::integer_sequence<int, kLanes...>) {
#if defined(__clang__)
  return __builtin_shufflevector(a, b, kFrom(kLanes)...);
#else
  return __builtin_shuffle(a, b, Ints{kFrom(kLanes)...});
#endif
}

template <int kHalf>
constexpr int swapped(int lane) {
  return lane ^ kHalf;
}

template <int kFirst>
constexpr int zipped(int lane) {
  return (lane & 1) * kFloatLanes + (lane & ~3) + kFirst + (lane & 3) / 2;
}

// Combines all lanes into one number, half with half.
template <int kHalf = kFloatLanes / 2, class Vector, class Combine>
inline auto folded(Vector a, const Combine& combine) {
  const Vector both = combine(a, shuffled<swapped<kHalf>>(a, a, kEachLane));
  if constexpr (kHalf == 1) {
    return both[0];
  } else {
    return folded<kHalf / 2>(both, combine);
  }
}

inline float sum(Floats a) {
  return folded(a, [&](Floats x, Floats y) { return x + y; });
}
inline int least(Ints a) {
  return folded(a, [&](Ints x, Ints y) { return smaller(x, y); });
}
inline float least(Floats a) {
  return folded(a, [&](Floats x, Floats y) { return smaller(x, y); });
}
inline float greatest(Floats a) { return -least(-a); }

// Lane by lane, as NEON has no instruction for it.
template <class Vector, class Element>
__attribute__((always_inline)) inline Vector gather(const Element* from, Ints at) {
  return make<Vector>(
      [&](int lane) { return std::decay_t<decltype(Vector{}[0])>(from[unsigned(at[lane])]); });
}

// The four floats at each lane's row, as four vectors.
__attribute__((always_inline)) inline void gather_quads(const float* const (&rows)[kFloatLanes],
                                                        Floats (&out)[4]) {
  const auto low = [&](Floats a, Floats b) { return shuffled<zipped<0>>(a, b, kEachLane); };
  const auto high = [&](Floats a, Floats b) { return shuffled<zipped<2>>(a, b, kEachLane); };
  const Floats a = quads_at(rows), b = quads_at(rows + 1), c = quads_at(rows + 2), d = quads_at(rows + 3);
  out[0] = low(low(a, c), low(b, d)), out[1] = high(low(a, c), low(b, d));
  out[2] = low(high(a, c), high(b, d)), out[3] = high(high(a, c), high(b, d));
}

// For each byte, the places of its ones.
struct BitPlaces {
  std::int32_t of[256][8] = {};

  constexpr BitPlaces() {
    for (int byte = 0; byte < 256; ++byte) {
      for (int bit = 0, count = 0; bit < 8; ++bit) {
        if (byte >> bit & 1) of[byte][count++] = bit;
      }
    }
  }
};
inline constexpr BitPlaces kBitPlaces;

// Appends `first` plus the number of each lane in the mask, and returns the new end. It may write a whole
// vector, but has no branch that can be mispredicted.
inline int* append_lanes(int* to, Word mask, int first) {
  constexpr int kStep = std::min(kFloatLanes, 8);
  typedef std::int32_t Places __attribute__((vector_size(4 * kStep)));
  for (int lane = 0; lane < kFloatLanes; lane += kStep) {
    const int byte = mask >> lane & 255;
    store(to, load<Places>(kBitPlaces.of[byte]) + (first + lane));
    to += kStep == 4 ? 0x4332322132212110 >> 4 * byte & 7 : __builtin_popcount(byte);
  }
  return to;
}

}  // namespace pmc::PMC_PATH
