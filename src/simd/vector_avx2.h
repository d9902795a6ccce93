/* The operations of vector_portable.h in AVX2 with FMA. */
#include <immintrin.h>

#include "../platform.h"

#define VECTOR_BITS 256
enum { D_WIDTH = 4, F_WIDTH = 8, S_WIDTH = 16 };
typedef __m256d Doubles;
typedef __m256 Floats;
typedef __m256i Shorts;

#define d_load _mm256_loadu_pd
#define d_store _mm256_storeu_pd
#define d_all _mm256_set1_pd
#define d_add _mm256_add_pd
#define d_sub _mm256_sub_pd
#define d_mul _mm256_mul_pd
#define d_div _mm256_div_pd
#define d_fma _mm256_fmadd_pd
#define d_max _mm256_max_pd
#define d_min _mm256_min_pd
INLINE Doubles d_abs(Doubles a) { return _mm256_andnot_pd(_mm256_set1_pd(-0.0), a); }
INLINE uint32_t d_above(Doubles a, Doubles b) { return (uint32_t)_mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_GT_OQ)); }
INLINE Doubles d_unless_above(Doubles value, Doubles a, Doubles b) {
    return _mm256_andnot_pd(_mm256_cmp_pd(a, b, _CMP_GT_OQ), value);
}
INLINE Doubles d_gather(const double *table, const int *at) {
    return _mm256_setr_pd(table[at[0]], table[at[1]], table[at[2]], table[at[3]]);
}

#define f_load _mm256_loadu_ps
#define f_store _mm256_storeu_ps
#define f_all _mm256_set1_ps
#define f_add _mm256_add_ps
#define f_sub _mm256_sub_ps
#define f_mul _mm256_mul_ps
#define f_div _mm256_div_ps
#define f_fma _mm256_fmadd_ps
#define f_max _mm256_max_ps
#define f_min _mm256_min_ps
INLINE Floats f_abs(Floats a) { return _mm256_andnot_ps(_mm256_set1_ps(-0.0f), a); }
INLINE uint32_t f_reach(Floats a, Floats b) { return (uint32_t)_mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_GE_OQ)); }
INLINE Floats f_higher_key(Floats a, Floats b) {
    return _mm256_castsi256_ps(_mm256_max_epi32(_mm256_castps_si256(a), _mm256_castps_si256(b)));
}
INLINE Floats f_lower_key(Floats a, Floats b) {
    return _mm256_castsi256_ps(_mm256_min_epi32(_mm256_castps_si256(a), _mm256_castps_si256(b)));
}
INLINE Floats f_tag(Floats a, uint32_t low, uint32_t tag) {
    return _mm256_or_ps(_mm256_andnot_ps(_mm256_castsi256_ps(_mm256_set1_epi32((int)low)), a),
                        _mm256_castsi256_ps(_mm256_set1_epi32((int)tag)));
}
/* For each mask, its lanes as bytes, the first lowest. FROM_n gives those of all masks of lanes 0 to n. */
#define FROM_0(later) later, (later) << 8
#define FROM_1(later) FROM_0(later), FROM_0((later) << 8 | 1)
#define FROM_2(later) FROM_1(later), FROM_1((later) << 8 | 2)
#define FROM_3(later) FROM_2(later), FROM_2((later) << 8 | 3)
#define FROM_4(later) FROM_3(later), FROM_3((later) << 8 | 4)
#define FROM_5(later) FROM_4(later), FROM_4((later) << 8 | 5)
#define FROM_6(later) FROM_5(later), FROM_5((later) << 8 | 6)
static const uint64_t LANES_OF[256] = {FROM_6(0ull), FROM_6(7ull)};
INLINE int *f_list(int *out, int first, uint32_t mask) {
    __m256i lanes = _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)(LANES_OF + mask)));
    _mm256_storeu_si256((__m256i *)out, _mm256_add_epi32(lanes, _mm256_set1_epi32(first)));
    return out + _mm_popcnt_u32(mask);
}
INLINE __m256i load_bits(const void *from) { return _mm256_loadu_si256((const __m256i *)from); }
INLINE Floats f_gather(const float *table, const int *at) { return _mm256_i32gather_ps(table, load_bits(at), 4); }
INLINE Floats f_gather_pair(const int8_t *table, const int *a, const int *b, const int *c, const int *d) {
    __m256i at = _mm256_max_epi32(_mm256_add_epi32(load_bits(a), load_bits(b)), _mm256_add_epi32(load_bits(c), load_bits(d)));
    __m256i words = _mm256_i32gather_epi32((const int *)table, at, 1);
    return _mm256_cvtepi32_ps(_mm256_srai_epi32(_mm256_slli_epi32(words, 24), 24));
}
INLINE void f_look_up(int *out, const int *table, const float *keys, uint32_t low) {
    __m256i at = _mm256_and_si256(_mm256_max_epi32(load_bits(keys), _mm256_setzero_si256()), _mm256_set1_epi32((int)low));
    _mm256_storeu_si256((__m256i *)out, _mm256_i32gather_epi32(table, at, 4));
}

#define s_all _mm256_set1_epi16
#define s_add _mm256_add_epi16
#define s_mul _mm256_mullo_epi16
#define s_max _mm256_max_epi16
#define s_abs _mm256_abs_epi16
INLINE Shorts s_load(const int16_t *from) { return _mm256_loadu_si256((const __m256i *)from); }
INLINE void s_store(int16_t *to, Shorts a) { _mm256_storeu_si256((__m256i *)to, a); }
INLINE uint32_t s_above(Shorts a, Shorts b) {
    __m256i above = _mm256_cmpgt_epi16(a, b);
    return (uint32_t)_mm_movemask_epi8(_mm_packs_epi16(_mm256_castsi256_si128(above), _mm256_extracti128_si256(above, 1)));
}
INLINE int s_any_above(Shorts a, Shorts b) { return _mm256_movemask_epi8(_mm256_cmpgt_epi16(a, b)) != 0; }
INLINE int s_highest(Shorts a) {
    __m128i half = _mm_max_epi16(_mm256_castsi256_si128(a), _mm256_extracti128_si256(a, 1));
    return 32767 - _mm_extract_epi16(_mm_minpos_epu16(_mm_sub_epi16(_mm_set1_epi16(32767), half)), 0);
}
