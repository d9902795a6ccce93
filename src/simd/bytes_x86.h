/* The operations of bytes_portable.h on x86, at the width of the vector header that came before, with or without VNNI. */
#include <string.h>

#if VECTOR_BITS == 512
typedef __m512i Bytes;
#define X86(name) _mm512_##name
#define b_load _mm512_loadu_si512
#define DOT_PRODUCTS _mm512_dpbusd_epi32
#else
typedef __m256i Bytes;
#define X86(name) _mm256_##name
#define b_load load_bits
#define DOT_PRODUCTS _mm256_dpbusd_avx_epi32
#endif

enum { B_ABREAST = 2, B_ROWS = VECTOR_BITS / 64 }; /* The wider vectors come with twice the registers. */

INLINE Bytes b_all(const uint8_t *from) {
    int32_t quad;
    memcpy(&quad, from, sizeof quad);
    return X86(set1_epi32)(quad);
}

/* GCC copies each sum at every step, unless its type has the lanes that the instruction has. */
#ifdef __GNUC__
#define SUMS_OF(type) typedef type Sums __attribute__((vector_size(sizeof(Bytes))))
#define AS(Type, value) ((Type)(value))
#else
#define SUMS_OF(type) typedef Bytes Sums
#define AS(Type, value) (value)
#endif

#ifdef WITH_VNNI
enum { B_LIMIT = 127, B_SHIFT = 128, B_RUN = 16384, B_HAS_SHORT_SUMS = 0 };
SUMS_OF(int32_t);
INLINE Sums b_add_products(Sums sums, Bytes a, Bytes b) { return AS(Sums, DOT_PRODUCTS(AS(Bytes, sums), a, b)); }
INLINE Floats b_total(Sums sums) { return X86(cvtepi32_ps)(AS(Bytes, sums)); }
#else
/* pmaddubsw adds two products and saturates at 2¹⁵, which 2 × (90 + 90) × 90 stays below. Widening its result takes
   a second multiplication, so that waits for the end of a run. */
enum { B_LIMIT = 90, B_SHIFT = 90, B_RUN = 16, B_HAS_SHORT_SUMS = 1 };
SUMS_OF(uint16_t);
INLINE Sums b_add_products(Sums sums, Bytes a, Bytes b) {
    return AS(Sums, X86(add_epi16)(AS(Bytes, sums), X86(maddubs_epi16)(a, b)));
}
INLINE Floats b_total(Sums sums) { return X86(cvtepi32_ps)(X86(madd_epi16)(AS(Bytes, sums), X86(set1_epi16)(1))); }
#endif

INLINE Sums b_start(const int8_t *from) { return AS(Sums, b_load(from)); }
