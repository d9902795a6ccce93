/* Float64 passes over a row. The loops without a search are plain C, which compilers vectorise for each variant. */

static void add_row(double *sum, const double *row, int p, double factor, Criterion criterion) {
    if (criterion == L1)
        for (int i = 0; i < p; i++) sum[i] += fabs(row[i]);
    else
        for (int i = 0; i < p; i++) sum[i] += factor * row[i];
}

static void add_four_rows(double *sum, const double *const *rows, const double *factors, int p) {
    const double *row[] = {rows[0], rows[1], rows[2], rows[3]};
    const Doubles factor[] = {d_all(factors[0]), d_all(factors[1]), d_all(factors[2]), d_all(factors[3])};
    int i = 0;
    for (; i + D_WIDTH <= p; i += D_WIDTH) {
        Doubles total = d_load(sum + i);
        for (int a = 0; a < 4; a++) total = d_add(total, d_mul(factor[a], d_load(row[a] + i)));
        d_store(sum + i, total);
    }
    for (; i < p; i++)
        for (int a = 0; a < 4; a++) sum[i] += factors[a] * row[a][i];
}

static void score_sums(double *score, const double *sum, const double *diagonal, int p, Criterion criterion) {
    if (criterion == L1)
        memcpy(score, sum, (size_t)p * sizeof *score);
    else if (criterion == AVG)
        for (int i = 0; i < p; i++) score[i] = 2 * sum[i] + diagonal[i];
    else
        for (int i = 0; i < p; i++) score[i] = fabs(sum[i]) + diagonal[i] / 2;
}

static int next_above(const double *value, int i, int p, double bar) {
    for (; i + D_WIDTH <= p; i += D_WIDTH) {
        uint32_t above = d_above(d_load(value + i), d_all(bar));
        if (above) return i + lowest_bit(above);
    }
    while (i < p && !(value[i] > bar)) i++;
    return i;
}

static int next_swap(const SwapBar *bar, int i, int p) {
    const double *y = bar->y, *row = bar->row, *diagonal = bar->diagonal;
    Doubles x = d_all(bar->x), room = d_all(bar->room), t = d_all(bar->t);
    for (; i + D_WIDTH <= p; i += D_WIDTH) {
        Doubles link = d_sub(d_load(y + i), d_mul(x, d_load(row + i)));
        uint32_t above = d_above(d_mul(link, link), d_mul(room, d_sub(t, d_load(diagonal + i))));
        if (above) return i + lowest_bit(above);
    }
    for (; i < p; i++) {
        double link = y[i] - bar->x * row[i];
        if (link * link > bar->room * (bar->t - diagonal[i])) break;
    }
    return i;
}

static double largest_size(const double *value, int n) {
    Doubles most = d_all(0);
    double lanes[D_WIDTH], largest = 0;
    int i = 0;
    for (; i + D_WIDTH <= n; i += D_WIDTH) most = d_max(most, d_abs(d_load(value + i)));
    d_store(lanes, most);
    for (int l = 0; l < D_WIDTH; l++) largest = LARGER(largest, lanes[l]);
    for (; i < n; i++) largest = LARGER(largest, fabs(value[i]));
    return largest;
}

static int are_equal(const double *a, const double *b, int n, double *largest) {
    const uint32_t all = (1u << D_WIDTH) - 1;
    Doubles most = d_all(*largest), apart = d_all(0);
    uint32_t larger = 0;
    int i = 0;
    for (; i + D_WIDTH <= n; i += D_WIDTH) {
        Doubles entry = d_load(a + i);
        apart = d_add(apart, d_abs(d_sub(entry, d_load(b + i)))); /* NaN unless both are finite */
        larger |= d_above(d_abs(entry), most);
    }
    if (d_above(d_all(0x1p-1074), apart) != all) return 0;
    for (; i < n; i++, larger = 1)
        if (a[i] - b[i] != 0) return 0;
    if (larger) *largest = LARGER(*largest, largest_size(a, n));
    return 1;
}
