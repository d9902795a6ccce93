/* The operations of vector_portable.h in AVX-512 (F, DQ, BW, VL). */
#include <immintrin.h>

#include "../platform.h"

#define VECTOR_BITS 512
enum { D_WIDTH = 8, F_WIDTH = 16, S_WIDTH = 32 };
typedef __m512d Doubles;
typedef __m512 Floats;
typedef __m512i Shorts;

#define d_load _mm512_loadu_pd
#define d_store _mm512_storeu_pd
#define d_all _mm512_set1_pd
#define d_add _mm512_add_pd
#define d_sub _mm512_sub_pd
#define d_mul _mm512_mul_pd
#define d_div _mm512_div_pd
#define d_fma _mm512_fmadd_pd
#define d_max _mm512_max_pd
#define d_min _mm512_min_pd
#define d_abs _mm512_abs_pd
INLINE uint32_t d_above(Doubles a, Doubles b) { return _mm512_cmp_pd_mask(a, b, _CMP_GT_OQ); }
INLINE Doubles d_unless_above(Doubles value, Doubles a, Doubles b) {
    return _mm512_maskz_mov_pd(_mm512_cmp_pd_mask(a, b, _CMP_NGT_UQ), value);
}
INLINE Doubles d_gather(const double *table, const int *at) {
    return _mm512_i32gather_pd(_mm256_loadu_si256((const __m256i *)at), table, 8);
}

#define f_load _mm512_loadu_ps
#define f_store _mm512_storeu_ps
#define f_all _mm512_set1_ps
#define f_add _mm512_add_ps
#define f_sub _mm512_sub_ps
#define f_mul _mm512_mul_ps
#define f_div _mm512_div_ps
#define f_fma _mm512_fmadd_ps
#define f_max _mm512_max_ps
#define f_min _mm512_min_ps
#define f_abs _mm512_abs_ps
#define f_higher_key f_max
#define f_lower_key f_min
INLINE uint32_t f_reach(Floats a, Floats b) { return _mm512_cmp_ps_mask(a, b, _CMP_GE_OQ); }
INLINE Floats f_tag(Floats a, uint32_t low, uint32_t tag) {
    return _mm512_or_ps(_mm512_andnot_ps(_mm512_castsi512_ps(_mm512_set1_epi32((int)low)), a),
                        _mm512_castsi512_ps(_mm512_set1_epi32((int)tag)));
}
INLINE int *f_list(int *out, int first, uint32_t mask) {
    __m512i steps = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    __m512i all = _mm512_add_epi32(steps, _mm512_set1_epi32(first));
    _mm512_storeu_si512(out, _mm512_mask_compress_epi32(all, (__mmask16)mask, all));
    return out + _mm_popcnt_u32(mask);
}
INLINE Floats f_gather(const float *table, const int *at) { return _mm512_i32gather_ps(_mm512_loadu_si512(at), table, 4); }
INLINE Floats f_gather_pair(const int8_t *table, const int *a, const int *b, const int *c, const int *d) {
    __m512i at = _mm512_max_epi32(_mm512_add_epi32(_mm512_loadu_si512(a), _mm512_loadu_si512(b)),
                                  _mm512_add_epi32(_mm512_loadu_si512(c), _mm512_loadu_si512(d)));
    return _mm512_cvtepi32_ps(_mm512_srai_epi32(_mm512_slli_epi32(_mm512_i32gather_epi32(at, table, 1), 24), 24));
}
INLINE void f_look_up(int *out, const int *table, const float *keys, uint32_t low) {
    __m512i bits = _mm512_max_epi32(_mm512_loadu_si512(keys), _mm512_setzero_si512());
    _mm512_storeu_si512(out, _mm512_i32gather_epi32(_mm512_and_si512(bits, _mm512_set1_epi32((int)low)), table, 4));
}

#define s_load _mm512_loadu_si512
#define s_store _mm512_storeu_si512
#define s_all _mm512_set1_epi16
#define s_add _mm512_add_epi16
#define s_mul _mm512_mullo_epi16
#define s_max _mm512_max_epi16
#define s_abs _mm512_abs_epi16
INLINE uint32_t s_above(Shorts a, Shorts b) { return _mm512_cmpgt_epi16_mask(a, b); }
INLINE int s_any_above(Shorts a, Shorts b) { return s_above(a, b) != 0; }
INLINE int s_highest(Shorts a) {
    __m256i half = _mm256_max_epi16(_mm512_castsi512_si256(a), _mm512_extracti64x4_epi64(a, 1));
    __m128i quarter = _mm_max_epi16(_mm256_castsi256_si128(half), _mm256_extracti128_si256(half, 1));
    /* 32767 − x turns the signed maximum into the unsigned minimum, which has an instruction. */
    return 32767 - _mm_extract_epi16(_mm_minpos_epu16(_mm_sub_epi16(_mm_set1_epi16(32767), quarter)), 0);
}
