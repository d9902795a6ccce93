/* LDLᵀ of tI − A with one candidate in each lane. All pivots are positive exactly when λ₁(A) < t.

   With C = −L D, column j is C_ij = A_ij + Σ_{l<j} C_il C_jl / d_l, and the pivot is d_j = t − C_jj. A lane that has
   failed runs on with garbage, and stays failed.

   This file is included once for each precision, with these defined:
     REAL, VECTOR, WIDTH  the types, and the lanes of one vector
     OP(name)             the vector operation of that name; the function made here is OP(ldl)
     ABREAST              vectors in flight, to hide the latency of each sum
     IS_POSITIVE(pivot)   the lanes whose pivot counts as positive */

/* Factors the first ABREAST × WIDTH lanes of `blocks` in place, and returns those with positive pivots throughout.
   `inverse` and `weight` are scratch, k × LANES each. */
INLINE uint32_t OP(ldl)(REAL *blocks, int k, REAL t, REAL *inverse, REAL *weight) {
    uint32_t below = (1u << ABREAST * WIDTH) - 1;
    REAL *row_j = blocks;
    for (int j = 0; j < k && below; row_j += ++j * LANES) {
        for (int l = 0; l < j; l++)
            for (int v = 0, at = l * LANES; v < ABREAST; v++, at += WIDTH)
                OP(store)(weight + at, OP(mul)(OP(load)(row_j + at), OP(load)(inverse + at)));
        REAL *row_i = row_j;
        for (int i = j; i < k; row_i += ++i * LANES) {
            VECTOR sum[ABREAST];
            for (int v = 0; v < ABREAST; v++) sum[v] = OP(load)(row_i + j * LANES + v * WIDTH);
            for (int l = 0; l < j; l++)
                for (int v = 0, at = l * LANES; v < ABREAST; v++, at += WIDTH)
                    sum[v] = OP(fma)(OP(load)(row_i + at), OP(load)(weight + at), sum[v]);
            for (int v = 0; v < ABREAST; v++) OP(store)(row_i + j * LANES + v * WIDTH, sum[v]);
        }
        uint32_t positive = 0;
        for (int v = 0, at = j * LANES; v < ABREAST; v++, at += WIDTH) {
            VECTOR pivot = OP(sub)(OP(all)(t), OP(load)(row_j + at));
            positive |= IS_POSITIVE(pivot) << v * WIDTH;
            OP(store)(inverse + at, OP(div)(OP(all)(1), pivot));
        }
        below &= positive;
    }
    return below;
}

#undef REAL
#undef VECTOR
#undef WIDTH
#undef OP
#undef ABREAST
#undef IS_POSITIVE
