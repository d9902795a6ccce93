/* The operations of bytes_portable.h in NEON, with or without its dot product. Both factors are signed. */
#include <string.h>

typedef int8x16_t Bytes;
#define b_load vld1q_s8
INLINE Bytes b_all(const uint8_t *from) {
    int32_t quad;
    memcpy(&quad, from, sizeof quad);
    return vreinterpretq_s8_s32(vdupq_n_s32(quad));
}

#ifdef WITH_DOT_PRODUCT
enum { B_LIMIT = 127, B_SHIFT = 0, B_RUN = 16384, B_HAS_SHORT_SUMS = 0, B_ABREAST = 4, B_ROWS = 4 };
typedef int32x4_t Sums;
#define b_start(from) vdupq_n_s32(0)
#define b_add_products vdotq_s32
#define b_total vcvtq_f32_s32
#else
/* Each byte has a 16-bit sum of its own, which fits if the sum for two bytes does. */
enum { B_LIMIT = 127, B_SHIFT = 0, B_RUN = 16, B_HAS_SHORT_SUMS = 1, B_ABREAST = 2, B_ROWS = 4 };
typedef struct { int16x8_t low, high; } Sums;
#define b_start(from) ((Sums){vdupq_n_s16(0), vdupq_n_s16(0)})
INLINE Sums b_add_products(Sums sums, Bytes a, Bytes b) {
    return (Sums){vmlal_s8(sums.low, vget_low_s8(a), vget_low_s8(b)), vmlal_high_s8(sums.high, a, b)};
}
INLINE Floats b_total(Sums sums) { return vcvtq_f32_s32(vpaddlq_s16(vpaddq_s16(sums.low, sums.high))); }
#endif
