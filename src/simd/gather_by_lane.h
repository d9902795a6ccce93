/* The float32 gathers, for CPUs that have no instruction for them. */
#include <string.h>

INLINE Floats f_gather(const float *table, const int *at) {
    float lanes[F_WIDTH];
    for (int l = 0; l < F_WIDTH; l++) lanes[l] = table[at[l]];
    return f_load(lanes);
}

/* table[max(a + b, c + d)], which is how a packed triangle is indexed. May read three bytes past the entry. */
INLINE Floats f_gather_pair(const int8_t *table, const int *a, const int *b, const int *c, const int *d) {
    float lanes[F_WIDTH];
    for (int l = 0; l < F_WIDTH; l++) lanes[l] = table[LARGER(a[l] + b[l], c[l] + d[l])];
    return f_load(lanes);
}

/* table[the bits `low` of each key], or table[0] for a negative key. */
INLINE void f_look_up(int *out, const int *table, const float *keys, uint32_t low) {
    int32_t bits[F_WIDTH];
    memcpy(bits, keys, sizeof bits);
    for (int l = 0; l < F_WIDTH; l++) out[l] = table[(uint32_t)LARGER(bits[l], 0) & low];
}
