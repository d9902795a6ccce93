/* The vector operations in plain C, which also defines what they mean: d_ on float64, f_ on float32, s_ on int16.
   Loads and stores need no alignment. Comparisons return one bit a lane, and are false for NaN. */
#include <math.h>
#include <string.h>

#include "list_nibble.h"

enum { D_WIDTH = 2, F_WIDTH = 4, S_WIDTH = 8 };
typedef struct { double at[D_WIDTH]; } Doubles;
typedef struct { float at[F_WIDTH]; } Floats;
typedef struct { int16_t at[S_WIDTH]; } Shorts;

/* GCC turns a short loop into one vector instruction only if it has not unrolled it first. */
#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 8
#define ROLLED _Pragma("GCC unroll 1")
#else
#define ROLLED
#endif

#define EACH(Vector, value) \
    Vector out; \
    ROLLED for (size_t l = 0; l < sizeof out / sizeof *out.at; l++) out.at[l] = value; \
    return out
static const uint32_t LANE_BIT[] = {1, 2, 4, 8, 16, 32, 64, 128};
#define WHERE(width, test) \
    uint32_t mask = 0; \
    ROLLED for (int l = 0; l < width; l++) mask |= -(uint32_t)(test) & LANE_BIT[l]; \
    return mask

INLINE Doubles d_load(const double *from) { EACH(Doubles, from[l]); }
INLINE void d_store(double *to, Doubles a) { memcpy(to, &a, sizeof a); }
INLINE Doubles d_all(double value) { EACH(Doubles, value); }
INLINE Doubles d_add(Doubles a, Doubles b) { EACH(Doubles, a.at[l] + b.at[l]); }
INLINE Doubles d_sub(Doubles a, Doubles b) { EACH(Doubles, a.at[l] - b.at[l]); }
INLINE Doubles d_mul(Doubles a, Doubles b) { EACH(Doubles, a.at[l] * b.at[l]); }
INLINE Doubles d_div(Doubles a, Doubles b) { EACH(Doubles, a.at[l] / b.at[l]); }
INLINE Doubles d_fma(Doubles a, Doubles b, Doubles c) { return d_add(d_mul(a, b), c); } /* fused or not */
INLINE Doubles d_max(Doubles a, Doubles b) { EACH(Doubles, LARGER(a.at[l], b.at[l])); }
INLINE Doubles d_min(Doubles a, Doubles b) { EACH(Doubles, SMALLER(a.at[l], b.at[l])); }
INLINE Doubles d_abs(Doubles a) { EACH(Doubles, fabs(a.at[l])); }
INLINE uint32_t d_above(Doubles a, Doubles b) { WHERE(D_WIDTH, a.at[l] > b.at[l]); }
INLINE Doubles d_unless_above(Doubles value, Doubles a, Doubles b) { EACH(Doubles, a.at[l] > b.at[l] ? 0 : value.at[l]); }
INLINE Doubles d_gather(const double *table, const int *at) { EACH(Doubles, table[at[l]]); }

INLINE Floats f_load(const float *from) { EACH(Floats, from[l]); }
INLINE void f_store(float *to, Floats a) { memcpy(to, &a, sizeof a); }
INLINE Floats f_all(float value) { EACH(Floats, value); }
INLINE Floats f_add(Floats a, Floats b) { EACH(Floats, a.at[l] + b.at[l]); }
INLINE Floats f_sub(Floats a, Floats b) { EACH(Floats, a.at[l] - b.at[l]); }
INLINE Floats f_mul(Floats a, Floats b) { EACH(Floats, a.at[l] * b.at[l]); }
INLINE Floats f_div(Floats a, Floats b) { EACH(Floats, a.at[l] / b.at[l]); }
INLINE Floats f_fma(Floats a, Floats b, Floats c) { return f_add(f_mul(a, b), c); }
INLINE Floats f_max(Floats a, Floats b) { EACH(Floats, LARGER(a.at[l], b.at[l])); }
INLINE Floats f_min(Floats a, Floats b) { EACH(Floats, SMALLER(a.at[l], b.at[l])); }
INLINE Floats f_abs(Floats a) { EACH(Floats, fabsf(a.at[l])); }
/* As f_max and f_min, but negative numbers may be in any order among themselves. */
#define f_higher_key f_max
#define f_lower_key f_min
INLINE uint32_t f_reach(Floats a, Floats b) { WHERE(F_WIDTH, a.at[l] >= b.at[l]); }
/* Replace the bits `low` of each lane by `tag`. */
INLINE Floats f_tag(Floats a, uint32_t low, uint32_t tag) {
    uint32_t bits[F_WIDTH];
    memcpy(bits, &a, sizeof a);
    for (int l = 0; l < F_WIDTH; l++) bits[l] = (bits[l] & ~low) | tag;
    memcpy(&a, bits, sizeof a);
    return a;
}
/* Append first + l for each lane l in the mask, and return the new end. May write F_WIDTH entries regardless. */
#define f_list list_nibble
#include "gather_by_lane.h"

INLINE Shorts s_load(const int16_t *from) { EACH(Shorts, from[l]); }
INLINE void s_store(int16_t *to, Shorts a) { memcpy(to, &a, sizeof a); }
INLINE Shorts s_all(int16_t value) { EACH(Shorts, value); }
INLINE Shorts s_add(Shorts a, Shorts b) { EACH(Shorts, (int16_t)(a.at[l] + b.at[l])); }
INLINE Shorts s_sub(Shorts a, Shorts b) { EACH(Shorts, (int16_t)(a.at[l] - b.at[l])); }
INLINE Shorts s_mul(Shorts a, Shorts b) { EACH(Shorts, (int16_t)(a.at[l] * b.at[l])); }
INLINE Shorts s_max(Shorts a, Shorts b) { EACH(Shorts, LARGER(a.at[l], b.at[l])); }
INLINE Shorts s_abs(Shorts a) { return s_max(a, s_sub(s_all(0), a)); }
INLINE uint32_t s_above(Shorts a, Shorts b) { WHERE(S_WIDTH, a.at[l] > b.at[l]); }
INLINE int s_any_above(Shorts a, Shorts b) {
    uint64_t halves[2];
    Shorts excess = s_sub(s_max(a, b), b);
    memcpy(halves, &excess, sizeof halves);
    return (halves[0] | halves[1]) != 0;
}
INLINE int s_highest(Shorts a) {
    int16_t highest = a.at[0];
    for (int l = 1; l < S_WIDTH; l++) highest = LARGER(highest, a.at[l]);
    return highest;
}
