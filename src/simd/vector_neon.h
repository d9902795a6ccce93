/* The operations of vector_portable.h in 64-bit ARM's NEON. */
#include <arm_neon.h>

#include "list_nibble.h"

enum { D_WIDTH = 2, F_WIDTH = 4, S_WIDTH = 8 };
typedef float64x2_t Doubles;
typedef float32x4_t Floats;
typedef int16x8_t Shorts;

#define d_load vld1q_f64
#define d_store vst1q_f64
#define d_all vdupq_n_f64
#define d_add vaddq_f64
#define d_sub vsubq_f64
#define d_mul vmulq_f64
#define d_div vdivq_f64
#define d_max vmaxq_f64
#define d_min vminq_f64
#define d_abs vabsq_f64
INLINE Doubles d_fma(Doubles a, Doubles b, Doubles c) { return vfmaq_f64(c, a, b); }
INLINE uint32_t d_above(Doubles a, Doubles b) {
    static const uint64_t bit[] = {1, 2};
    return (uint32_t)vaddvq_u64(vandq_u64(vcgtq_f64(a, b), vld1q_u64(bit)));
}
INLINE Doubles d_unless_above(Doubles value, Doubles a, Doubles b) {
    return vbslq_f64(vcgtq_f64(a, b), vdupq_n_f64(0), value);
}
INLINE Doubles d_gather(const double *table, const int *at) {
    return vcombine_f64(vld1_f64(table + at[0]), vld1_f64(table + at[1]));
}

#define f_load vld1q_f32
#define f_store vst1q_f32
#define f_all vdupq_n_f32
#define f_add vaddq_f32
#define f_max vmaxq_f32
#define f_min vminq_f32
#define f_abs vabsq_f32
#define f_sub vsubq_f32
#define f_mul vmulq_f32
#define f_div vdivq_f32
#define f_higher_key f_max
#define f_lower_key f_min
#define f_list list_nibble
INLINE Floats f_fma(Floats a, Floats b, Floats c) { return vfmaq_f32(c, a, b); }
INLINE uint32_t f_reach(Floats a, Floats b) {
    static const uint32_t bit[] = {1, 2, 4, 8};
    return vaddvq_u32(vandq_u32(vcgeq_f32(a, b), vld1q_u32(bit)));
}
INLINE Floats f_tag(Floats a, uint32_t low, uint32_t tag) {
    return vbslq_f32(vdupq_n_u32(low), vreinterpretq_f32_u32(vdupq_n_u32(tag)), a);
}
#include "gather_by_lane.h"

#define s_load vld1q_s16
#define s_store vst1q_s16
#define s_all vdupq_n_s16
#define s_add vaddq_s16
#define s_mul vmulq_s16
#define s_max vmaxq_s16
#define s_abs vabsq_s16
#define s_highest vmaxvq_s16
INLINE uint32_t s_above(Shorts a, Shorts b) {
    static const uint16_t bit[] = {1, 2, 4, 8, 16, 32, 64, 128};
    return vaddvq_u16(vandq_u16(vcgtq_s16(a, b), vld1q_u16(bit)));
}
INLINE int s_any_above(Shorts a, Shorts b) { return vmaxvq_u16(vcgtq_s16(a, b)) != 0; }
