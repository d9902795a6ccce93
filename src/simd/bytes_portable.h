/* The operations on bytes in plain C, which also defines what they mean. A lane is one variable's four bytes.
   byte_kernel.h says what the constants mean. With 32-bit sums, 4 × B_RUN × 127² is below 2³¹. */
enum { B_LIMIT = 127, B_SHIFT = 0, B_RUN = 16384, B_HAS_SHORT_SUMS = 0, B_ABREAST = 2, B_ROWS = 4 };
typedef struct { int8_t at[4 * F_WIDTH]; } Bytes;
typedef struct { int32_t at[F_WIDTH]; } Sums;

INLINE Bytes b_load(const int8_t *from) { EACH(Bytes, from[l]); }
/* These four bytes in every lane. */
INLINE Bytes b_all(const uint8_t *from) { EACH(Bytes, ((const int8_t *)from)[l % 4]); }
/* The sums that a run starts from, which take out what B_SHIFT will add. */
INLINE Sums b_start(const int8_t *from) {
    Sums sums;
    memcpy(&sums, from, sizeof sums);
    return sums;
}
/* Add to each lane its four products. The first factor is the shifted one. */
INLINE Sums b_add_products(Sums sums, Bytes a, Bytes b) {
    for (int l = 0; l < 4 * F_WIDTH; l++) sums.at[l / 4] += a.at[l] * b.at[l];
    return sums;
}
INLINE Floats b_total(Sums sums) { EACH(Floats, (float)sums.at[l]); }
