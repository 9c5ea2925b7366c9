// Every vector intrinsic in the project, behind named operations. Include after vector_path.hpp.
#pragma once

namespace pmc::PMC_PATH {

using Word = std::uint64_t;
using Counter = std::uint16_t;

constexpr int kVectorBytes = PMC_VECTOR_BITS / 8;
constexpr int kFloatLanes = kVectorBytes / 4;
constexpr int kWordLanes = kVectorBytes / 8;
constexpr int kCounterLanes = kVectorBytes / 2;

typedef std::uint8_t Bytes __attribute__((vector_size(kVectorBytes)));
typedef float Floats __attribute__((vector_size(kVectorBytes)));
typedef std::int32_t Ints __attribute__((vector_size(kVectorBytes)));
typedef Word Words __attribute__((vector_size(kVectorBytes)));
typedef Counter Counters __attribute__((vector_size(kVectorBytes)));

template <class Vector, class Element>
inline Vector load(const Element* from) {
  Vector vector;
  std::memcpy(&vector, from, sizeof vector);
  return vector;
}

template <class Vector, class Element>
inline void store(Element* to, Vector vector) {
  std::memcpy(to, &vector, sizeof vector);
}

inline Floats splat(float value) { return value - Floats{}; }
inline Floats larger(Floats a, Floats b) { return a > b ? a : b; }
inline Floats smaller(Floats a, Floats b) { return a < b ? a : b; }
inline Floats magnitude(Floats a) { return (Floats)((Ints)a & 0x7fffffff); }

// Masks have one bit a lane, the first lane lowest. Rough roots take numbers above 0, are good to 11 bits,
// and differ between processors. dot_byte_pairs reads each lane as two bytes below 128.
#if PMC_VECTOR_BITS == 512

inline Floats multiply_add(Floats a, Floats b, Floats c) { return _mm512_fmadd_ps(a, b, c); }
inline Word at_most(Floats a, Floats b) { return _mm512_cmp_ps_mask(a, b, _CMP_LE_OQ); }
inline Word equal(Counters a, Counter b) { return _mm512_cmpeq_epi16_mask((__m512i)a, _mm512_set1_epi16(b)); }
inline Word below(Counters a, Counter b) { return _mm512_cmplt_epu16_mask((__m512i)a, _mm512_set1_epi16(b)); }
inline Word nonzero(Words a) { return _mm512_test_epi64_mask((__m512i)a, (__m512i)a); }
inline Counters all_ones_where(Word mask) { return (Counters)_mm512_movm_epi16(mask); }
inline Floats rough_inverse_root(Floats a) { return _mm512_maskz_rsqrt14_ps(0xffff, a); }
inline Counters dot_byte_pairs(Counters a, Counters b) {
  return (Counters)_mm512_maddubs_epi16((__m512i)a, (__m512i)b);
}

#elif PMC_VECTOR_BITS == 256

inline Floats multiply_add(Floats a, Floats b, Floats c) { return _mm256_fmadd_ps(a, b, c); }
inline Word at_most(Floats a, Floats b) { return _mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_LE_OQ)); }
inline Word mask_of(Counters truth) {
  const __m256i all = (__m256i)truth;
  return _mm_movemask_epi8(_mm_packs_epi16(_mm256_castsi256_si128(all), _mm256_extracti128_si256(all, 1)));
}
inline Word nonzero(Words a) { return _mm256_movemask_pd((__m256d)(a != 0)); }
inline Floats rough_inverse_root(Floats a) { return _mm256_rsqrt_ps(a); }
inline Counters dot_byte_pairs(Counters a, Counters b) {
  return (Counters)_mm256_maddubs_epi16((__m256i)a, (__m256i)b);
}

#else

inline Floats multiply_add(Floats a, Floats b, Floats c) { return a * b + c; }
inline Word at_most(Floats a, Floats b) {
  const Ints bits = (a <= b) & Ints{1, 2, 4, 8};
  return bits[0] | bits[1] | bits[2] | bits[3];
}
inline Word mask_of(Counters truth) {
  const Words bits = (Words)(truth & Counters{1, 2, 4, 8, 16, 32, 64, 128});
  return (bits[0] | bits[1]) * 0x0001000100010001 >> 48;
}
inline Word nonzero(Words a) { return (a[0] != 0) | (a[1] != 0) << 1; }
inline Floats rough_root(Floats a) {
  Floats root;
  for (int lane = 0; lane < kFloatLanes; ++lane) root[lane] = std::sqrt(a[lane]);
  return root;
}
inline Floats rough_inverse_root(Floats a) { return 1 / rough_root(a); }
inline Counters dot_byte_pairs(Counters a, Counters b) { return (a & 255) * (b & 255) + (a >> 8) * (b >> 8); }

#endif

#if PMC_VECTOR_BITS != 128
inline Floats rough_root(Floats a) { return a * rough_inverse_root(a); }
#endif

#if PMC_VECTOR_BITS != 512
inline Word equal(Counters a, Counter b) { return mask_of((Counters)(a == b)); }
inline Word below(Counters a, Counter b) { return mask_of((Counters)(a < b)); }
inline Counters all_ones_where(Word mask) {
  const Counter bits[] = {1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768};
  return (Counters)((load<Counters>(bits) & Counter(mask)) != 0);
}
#endif

inline Ints lane_numbers() {
  const std::int32_t numbers[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  return load<Ints>(numbers);
}

// A vector in which one bit is set.
inline Words only_bit(int index) {
  const Word numbers[] = {0, 1, 2, 3, 4, 5, 6, 7};
  return (Words)(load<Words>(numbers) == Word(index >> 6)) & Word{1} << (index & 63);
}

// Never quite 0, so that it has a rough root.
inline Floats squared_length(Floats x, Floats y, Floats z) {
  return multiply_add(x, x, multiply_add(y, y, multiply_add(z, z, splat(1e-20f))));
}

// Transposes kWordLanes blocks of 64 x 64 bits at once, one block a lane.
inline void transpose_blocks(Words (&rows)[64]) {
  Word low = 0x00000000ffffffff;
#pragma GCC unroll 6
  for (int half = 32; half > 0; half >>= 1) {
    for (int first = 0; first < 64; first += 2 * half) {
      for (int i = first; i < first + half; ++i) {
        const Words swap = ((rows[i] >> half) ^ rows[i + half]) & low;
        rows[i] ^= swap << half;
        rows[i + half] ^= swap;
      }
    }
    low ^= low << (half / 2);
  }
}

}  // namespace pmc::PMC_PATH
