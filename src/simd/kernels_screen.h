/* The float64 screen: whether λ₁ < t, for the entries of Σ itself. */

enum { D_ABREAST = SMALLER(4, LANES / D_WIDTH) };

#define REAL double
#define VECTOR Doubles
#define WIDTH D_WIDTH
#define OP(name) d_##name
#define ABREAST D_ABREAST
#define IS_POSITIVE(pivot) d_above(pivot, d_all(0))
#include "lane_ldl.h"

static uint32_t screen(double *blocks, int k, double t, double *scratch) {
    uint32_t below = 0;
    for (int lane = 0; lane < LANES; lane += D_ABREAST * D_WIDTH)
        below |= d_ldl(blocks + lane, k, t, scratch, scratch + k * LANES) << lane;
    return below;
}
