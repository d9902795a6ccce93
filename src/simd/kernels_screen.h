/* LDLᵀ of tI − A with one candidate in each lane. All pivots are positive exactly when λ₁(A) < t.

   With C = −L D, column j is C_ij = A_ij + Σ_{l<j} C_il C_jl / d_l, and the pivot is d_j = t − C_jj. A lane that has
   failed runs on with garbage, and stays failed. */

enum { ABREAST = SMALLER(4, LANES / D_WIDTH) }; /* vectors in flight, to hide the latency of each sum */

INLINE uint32_t screen_part(double *blocks, int k, double t, double *inverse, double *weight) {
    uint32_t below = (1u << ABREAST * D_WIDTH) - 1;
    double *row_j = blocks;
    for (int j = 0; j < k; row_j += ++j * LANES) {
        for (int l = 0; l < j; l++)
            for (int v = 0, at = l * LANES; v < ABREAST; v++, at += D_WIDTH)
                d_store(weight + at, d_mul(d_load(row_j + at), d_load(inverse + at)));
        double *row_i = row_j;
        for (int i = j; i < k; row_i += ++i * LANES) {
            Doubles sum[ABREAST];
            for (int v = 0; v < ABREAST; v++) sum[v] = d_load(row_i + j * LANES + v * D_WIDTH);
            for (int l = 0; l < j; l++)
                for (int v = 0, at = l * LANES; v < ABREAST; v++, at += D_WIDTH)
                    sum[v] = d_fma(d_load(row_i + at), d_load(weight + at), sum[v]);
            for (int v = 0; v < ABREAST; v++) d_store(row_i + j * LANES + v * D_WIDTH, sum[v]);
        }
        uint32_t positive = 0;
        for (int v = 0, at = j * LANES; v < ABREAST; v++, at += D_WIDTH) {
            Doubles pivot = d_sub(d_all(t), d_load(row_j + at));
            positive |= d_above(pivot, d_all(0)) << v * D_WIDTH;
            d_store(inverse + at, d_div(d_all(1), pivot));
        }
        below &= positive;
        if (!below) break;
    }
    return below;
}

static uint32_t screen(double *blocks, int k, double t, double *scratch) {
    uint32_t below = 0;
    for (int lane = 0; lane < LANES; lane += ABREAST * D_WIDTH)
        below |= screen_part(blocks + lane, k, t, scratch, scratch + k * LANES) << lane;
    return below;
}
