/* 16-bit scores for iterative greedy. The caller's scale rules out overflow. */

INLINE int coarse_step_fixed(int16_t *sum, int16_t *score, const int16_t *before, const int16_t *row,
                             const int16_t *bonus, int p, const int sign, const Criterion criterion) {
    Shorts highest = s_all(INT16_MIN);
    for (int i = 0; i < p; i += S_WIDTH) {
        Shorts entry = criterion == L1 ? s_abs(s_load(row + i)) : s_load(row + i);
        Shorts total = sign > 0 ? s_add(s_load(before + i), entry) : s_sub(s_load(before + i), entry);
        Shorts value = s_add(criterion == SIGNED ? s_abs(total) : total, s_load(bonus + i));
        s_store(sum + i, total);
        s_store(score + i, value);
        highest = s_max(highest, value);
    }
    return s_highest(highest);
}

static int coarse_step(int16_t *sum, int16_t *score, const int16_t *before, const int16_t *row, const int16_t *bonus,
                       int p, int sign, Criterion criterion) {
    if (criterion == L1) return coarse_step_fixed(sum, score, before, row, bonus, p, 1, L1);
    if (criterion == AVG) return coarse_step_fixed(sum, score, before, row, bonus, p, 1, AVG);
    if (sign > 0) return coarse_step_fixed(sum, score, before, row, bonus, p, 1, SIGNED);
    return coarse_step_fixed(sum, score, before, row, bonus, p, -1, SIGNED);
}

static int coarse_above(const int16_t *score, int p, int bar, int *variables) {
    Shorts level = s_all((int16_t)bar);
    int count = 0;
    for (int i = 0; i < p; i += PADDING) {
        uint32_t above = 0;
        for (int at = 0; at < PADDING; at += S_WIDTH) above |= s_above(s_load(score + i + at), level) << at;
        for (; above; above &= above - 1) variables[count++] = i + lowest_bit(above);
    }
    return count;
}

static void coarsen(int16_t *out, const double *row, int p, double scale) {
    /* Shifted to be positive, truncation rounds down. */
    for (int i = 0; i < p; i++) {
        double shifted = row[i] * scale + 32768.5;
        shifted = LARGER(shifted, 1.0);
        out[i] = (int16_t)((int32_t)SMALLER(shifted, 65535.0) - 32768);
    }
}
