// Every vector intrinsic in the project, behind named operations. Include after vector_path.hpp.
#pragma once

namespace pmc::PMC_PATH {

using Word = std::uint64_t;
using Counter = std::uint16_t;

constexpr int kVectorBytes = PMC_VECTOR_BITS / 8;
constexpr int kFloatLanes = kVectorBytes / 4;
constexpr int kWordLanes = kVectorBytes / 8;
constexpr int kCounterLanes = kVectorBytes / 2;
constexpr std::make_integer_sequence<int, kFloatLanes> kEachLane;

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

template <class Vector, class Lane, int... kLanes>
__attribute__((always_inline)) inline Vector make(const Lane& lane, std::integer_sequence<int, kLanes...>) {
  return Vector{lane(kLanes)...};
}

// Floats or Ints whose lane i is lane(i).
template <class Vector, class Lane>
__attribute__((always_inline)) inline Vector make(const Lane& lane) {
  return make<Vector>(lane, kEachLane);
}

inline Floats splat(float value) { return value - Floats{}; }
inline Floats to_floats(Ints a) { return __builtin_convertvector(a, Floats); }
inline Ints truncated(Floats a) { return __builtin_convertvector(a, Ints); }
inline Ints floor_of(Floats a) { return truncated(a) + (to_floats(truncated(a)) > a); }
inline Floats magnitude(Floats a) { return (Floats)((Ints)a & 0x7fffffff); }
inline Ints smaller(Ints a, Ints b) { return a < b ? a : b; }
inline Ints lane_numbers() {
  return make<Ints>([](int lane) { return lane; });
}

// A truth is what a comparison gives: all ones or all zeros in each lane. This is `a` where it holds, else 0.
inline Floats where(Ints truth, Floats a = splat(1)) { return (Floats)(truth & (Ints)a); }

// Masks have one bit a lane, the first lane lowest. Rough roots take numbers above 0, are good to 11 bits,
// and differ between processors. dot_byte_pairs reads each lane as two bytes below 128. quads_at reads four
// floats for each four lanes, from the row that the first of them has at `rows`.
#if PMC_VECTOR_BITS == 512

inline Floats multiply_add(Floats a, Floats b, Floats c) { return _mm512_fmadd_ps(a, b, c); }
inline Word at_most(Floats a, Floats b) { return _mm512_cmp_ps_mask(a, b, _CMP_LE_OQ); }
inline Word mask_of(Ints truth) { return _mm512_movepi32_mask((__m512i)truth); }
inline Word equal(Counters a, Counter b) { return _mm512_cmpeq_epi16_mask((__m512i)a, _mm512_set1_epi16(b)); }
inline Word below(Counters a, Counters b) { return _mm512_cmplt_epu16_mask((__m512i)a, (__m512i)b); }
inline Word nonzero(Words a) { return _mm512_test_epi64_mask((__m512i)a, (__m512i)a); }
inline Counters all_ones_where(Word mask) { return (Counters)_mm512_movm_epi16(mask); }
inline Floats root(Floats a) { return _mm512_maskz_sqrt_ps(0xffff, a); }
inline Floats rough_inverse_root(Floats a) { return _mm512_maskz_rsqrt14_ps(0xffff, a); }
inline Counters dot_byte_pairs(Counters a, Counters b) {
  return (Counters)_mm512_maddubs_epi16((__m512i)a, (__m512i)b);
}
inline Floats quads_at(const float* const* rows) {
  const __m512 two =
      _mm512_mask_broadcast_f32x4(_mm512_maskz_loadu_ps(0xf, rows[0]), 0xf0, _mm_loadu_ps(rows[4]));
  const __m512 three = _mm512_mask_broadcast_f32x4(two, 0xf00, _mm_loadu_ps(rows[8]));
  return _mm512_mask_broadcast_f32x4(three, 0xf000, _mm_loadu_ps(rows[12]));
}

#elif PMC_VECTOR_BITS == 256

inline Floats multiply_add(Floats a, Floats b, Floats c) { return _mm256_fmadd_ps(a, b, c); }
inline Word mask_of(Ints truth) { return _mm256_movemask_ps((__m256)truth); }
inline Word mask_of(Counters truth) {
  const __m256i all = (__m256i)truth;
  return _mm_movemask_epi8(_mm_packs_epi16(_mm256_castsi256_si128(all), _mm256_extracti128_si256(all, 1)));
}
inline Word nonzero(Words a) { return _mm256_movemask_pd((__m256d)(a != 0)); }
inline Floats root(Floats a) { return _mm256_sqrt_ps(a); }
inline Floats rough_inverse_root(Floats a) { return _mm256_rsqrt_ps(a); }
inline Counters dot_byte_pairs(Counters a, Counters b) {
  return (Counters)_mm256_maddubs_epi16((__m256i)a, (__m256i)b);
}
inline Floats quads_at(const float* const* rows) { return _mm256_loadu2_m128(rows[4], rows[0]); }

#elif PMC_NEON

inline Floats multiply_add(Floats a, Floats b, Floats c) { return vfmaq_f32(c, a, b); }
inline Word mask_of(Ints truth) { return vaddvq_s32(truth & Ints{1, 2, 4, 8}); }
inline Word mask_of(Counters truth) { return vaddvq_u16(truth & Counters{1, 2, 4, 8, 16, 32, 64, 128}); }
inline Floats root(Floats a) { return vsqrtq_f32(a); }
inline Floats rough_inverse_root(Floats a) {
  const Floats guess = vrsqrteq_f32(a);  // of 8 bits, which Newton's step doubles
  return guess * vrsqrtsq_f32(a * guess, guess);
}
inline Counters dot_byte_pairs(Counters a, Counters b) {
  const uint8x16_t x = (uint8x16_t)a, y = (uint8x16_t)b;
  return vpaddq_u16(vmull_u8(vget_low_u8(x), vget_low_u8(y)), vmull_high_u8(x, y));
}

#else

inline Floats multiply_add(Floats a, Floats b, Floats c) { return a * b + c; }
inline Word mask_of(Ints truth) {
  const Words bits = (Words)(truth & Ints{1, 2, 4, 8});
  return (bits[0] | bits[1]) * 0x100000001 >> 32;
}
inline Word mask_of(Counters truth) {
  const Words bits = (Words)(truth & Counters{1, 2, 4, 8, 16, 32, 64, 128});
  return (bits[0] | bits[1]) * 0x0001000100010001 >> 48;
}
inline Floats root(Floats a) {
  Floats roots;
  for (int lane = 0; lane < kFloatLanes; ++lane) roots[lane] = std::sqrt(a[lane]);
  return roots;
}
inline Floats rough_inverse_root(Floats a) { return 1 / root(a); }
inline Counters dot_byte_pairs(Counters a, Counters b) { return (a & 255) * (b & 255) + (a >> 8) * (b >> 8); }

#endif

#if PMC_VECTOR_BITS == 128
inline Word nonzero(Words a) { return (a[0] != 0) | (a[1] != 0) << 1; }
inline Floats quads_at(const float* const* rows) { return load<Floats>(rows[0]); }
#endif

#if PMC_VECTOR_BITS == 128 && !PMC_NEON
inline Floats rough_root(Floats a) { return root(a); }
#else
inline Floats rough_root(Floats a) { return a * rough_inverse_root(a); }
#endif

// Each gives `b` where `a` is NaN. Compilers will not choose x86's instructions for that by themselves.
#if PMC_VECTOR_BITS == 512
inline Floats larger(Floats a, Floats b) { return _mm512_maskz_max_ps(0xffff, a, b); }
inline Floats smaller(Floats a, Floats b) { return _mm512_maskz_min_ps(0xffff, a, b); }
#elif PMC_VECTOR_BITS == 256
inline Floats larger(Floats a, Floats b) { return _mm256_max_ps(a, b); }
inline Floats smaller(Floats a, Floats b) { return _mm256_min_ps(a, b); }
#elif PMC_NEON
inline Floats larger(Floats a, Floats b) { return vmaxnmq_f32(a, b); }
inline Floats smaller(Floats a, Floats b) { return vminnmq_f32(a, b); }
#else
inline Floats larger(Floats a, Floats b) { return a > b ? a : b; }
inline Floats smaller(Floats a, Floats b) { return a < b ? a : b; }
#endif

#if PMC_VECTOR_BITS != 512
inline Word at_most(Floats a, Floats b) { return mask_of(a <= b); }
inline Word equal(Counters a, Counter b) { return mask_of((Counters)(a == b)); }
inline Word below(Counters a, Counters b) { return mask_of((Counters)(a < b)); }
inline Counters all_ones_where(Word mask) {
  const Counter bits[] = {1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768};
  return (Counters)((load<Counters>(bits) & Counter(mask)) != 0);
}
#endif

// The ones that two rows of up to 8,000 words share.
inline int count_common(const Word* a, const Word* b, int words) {
  int total = 0, w = 0;
#if PMC_NEON  // which counts bits in vectors alone
  Counters sums{};
  for (; w + kWordLanes <= words; w += kWordLanes)
    sums = vpadalq_u8(sums, vcntq_u8(load<Bytes>(a + w) & load<Bytes>(b + w)));
  total = vaddlvq_u16(sums);
#elif PMC_VECTOR_BITS >= 256
  if (words >= 16) {
    const __m256i ones =
        _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    const __m256i nibble = _mm256_set1_epi8(15);
    __m256i sums{};
    for (; w + 4 <= words; w += 4) {
      const __m256i both = load<__m256i>(a + w) & load<__m256i>(b + w);
      const __m256i low = _mm256_shuffle_epi8(ones, both & nibble);
      const __m256i high = _mm256_shuffle_epi8(ones, _mm256_srli_epi16(both, 4) & nibble);
      sums += _mm256_sad_epu8(low + high, __m256i{});
    }
    total = sums[0] + sums[1] + sums[2] + sums[3];
  }
#endif
  for (; w < words; ++w) total += __builtin_popcountll(a[w] & b[w]);
  return total;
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
