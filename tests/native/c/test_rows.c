/* The kernels that pass over one row. All must give the same bits as a scalar loop. */
#include "harness.h"

static const int lengths[] = {1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 31, 33, 63, 64, 65, 127, 128, 129, 257};
static const Criterion criteria[] = {L1, AVG, SIGNED};

static void on_every_row(void (*check)(Kind kind, int p)) {
    for (Kind kind = 0; kind < KINDS; kind++)
        for (int at = 0; at < COUNT(lengths); at++) {
            describe("kind %d, p = %d", kind, lengths[at]);
            check(kind, lengths[at]);
        }
}

static void check_add_row(Kind kind, int p) {
    double *before = draw_values(kind, p), *row = draw_values(kind, p), *sum = NEW(p, double), factor = draw_real();
    for (int c = 0; c < COUNT(criteria); c++) {
        memcpy(sum, before, p * sizeof *sum);
        kernels->add_row(sum, row, p, factor, criteria[c]);
        for (int i = 0; i < p; i++) CHECK(sum[i] == before[i] + (criteria[c] == L1 ? fabs(row[i]) : factor * row[i]));
    }
}

static void check_add_four_rows(Kind kind, int p) {
    const double *rows[] = {draw_values(kind, p), draw_values(kind, p), draw_values(kind, p), draw_values(kind, p)};
    double *sum = draw_values(kind, p), *plain = NEW(p, double), *factors = draw_values(NOISE, 4);
    memcpy(plain, sum, p * sizeof *sum);
    kernels->add_four_rows(sum, rows, factors, p);
    for (int i = 0; i < p; i++) {
        for (int a = 0; a < 4; a++) plain[i] += factors[a] * rows[a][i];
        CHECK(sum[i] == plain[i]);
    }
}

static void check_score(Kind kind, int p) {
    double *sum = draw_values(kind, p), *diagonal = draw_values(kind, p), *score = NEW(p, double);
    kernels->score(score, sum, diagonal, p, L1);
    for (int i = 0; i < p; i++) CHECK(score[i] == sum[i]);
    kernels->score(score, sum, diagonal, p, AVG);
    for (int i = 0; i < p; i++) CHECK(score[i] == 2 * sum[i] + diagonal[i]);
    kernels->score(score, sum, diagonal, p, SIGNED);
    for (int i = 0; i < p; i++) CHECK(score[i] == fabs(sum[i]) + diagonal[i] / 2);
}

static void check_next_above(Kind kind, int p) {
    double *value = draw_values(kind, p);
    value[draw_below(p)] = NAN;
    value[draw_below(p)] = -INFINITY;
    for (int start = 0; start <= p; start++) {
        double bar = value[draw_below(p)];
        int first = start;
        while (first < p && !(value[first] > bar)) first++;
        CHECK(kernels->next_above(value, start, p, bar) == first);
    }
}

static int beats(const SwapBar *bar, int i) {
    double link = bar->y[i] - bar->x * bar->row[i];
    return link * link > bar->room * (bar->t - bar->diagonal[i]);
}

static void check_next_swap(Kind kind, int p) {
    SwapBar bar = {.y = draw_values(kind, p), .row = draw_values(kind, p), .diagonal = draw_values(kind, p), .t = 2};
    for (int start = 0; start <= p; start++) {
        int first = start;
        bar.x = draw_below(5) - 2;
        bar.room = draw_below(5);
        while (first < p && !beats(&bar, first)) first++;
        CHECK(kernels->next_swap(&bar, start, p) == first);
    }
}

static double plain_largest(const double *value, int n) {
    double largest = 0;
    for (int i = 0; i < n; i++) largest = fmax(largest, fabs(value[i]));
    return largest;
}

static void check_largest_size(Kind kind, int p) {
    double *value = draw_values(kind, p);
    for (int n = 0; n <= p; n++) CHECK(kernels->largest_size(value + p - n, n) == plain_largest(value + p - n, n));
}

static void check_are_equal(Kind kind, int p) {
    double *a = draw_values(kind, p), *b = NEW(p, double), largest = 0, higher = 1e300;
    memcpy(b, a, p * sizeof *a);
    CHECK(kernels->are_equal(a, b, p, &largest) && largest == plain_largest(a, p));
    CHECK(kernels->are_equal(a, b, p, &higher) && higher == 1e300);
    for (int i = 0; i < p; i++) {
        double kept = a[i];
        a[i] = nextafter(kept, i % 2 ? INFINITY : -INFINITY);
        CHECK(!kernels->are_equal(a, b, p, &largest));
        a[i] = b[i] = draw_below(2) ? INFINITY : NAN;
        CHECK(!kernels->are_equal(a, b, p, &largest));
        a[i] = b[i] = kept;
    }
}

static void check_add_sizes(Kind kind, int p) {
    double *row = draw_values(kind, p);
    float *onto = NEW(p, float), *out = NEW(p, float);
    for (int i = 0; i < p; i++) onto[i] = (float)fabs(draw_real());
    kernels->add_sizes(out, onto, row, p, 0.3);
    for (int i = 0; i < p; i++) CHECK(out[i] == onto[i] + (float)(fabs(row[i]) * 0.3));
    kernels->add_sizes(onto, onto, row, p, 0.3);
    CHECK(memcmp(onto, out, p * sizeof *out) == 0);
}

static void check_round_to_int16(Kind kind, int p) {
    double *row = draw_values(kind, p);
    int16_t *out = NEW(p, int16_t);
    kernels->round_to_int16(out, row, p, 20000.25);
    for (int i = 0; i < p; i++) CHECK(fabs(out[i] - fmin(fmax(row[i] * 20000.25, -32767), 32767)) <= 0.5 + 1e-9);
}

static void check_int8_row(Kind kind, int p) {
    double *row = draw_values(kind, p), *inverse = NEW(p + 1, double), unit = fmax(plain_largest(row, p), 1e-30) / 127;
    int8_t *out = NEW(p, int8_t);
    for (int j = 0; j <= p; j++) inverse[j] = (draw_below(2) ? 1 : fabs(draw_real())) / sqrt(unit);
    kernels->int8_row(out, row, inverse, p);
    for (int j = 0; j < p; j++) CHECK(fabs(out[j] - row[j] * inverse[p] * inverse[j]) <= 0.5 + 1e-9);
}

void test_add_row(void) { on_every_row(check_add_row); }
void test_add_four_rows(void) { on_every_row(check_add_four_rows); }
void test_score(void) { on_every_row(check_score); }
void test_next_above(void) { on_every_row(check_next_above); }
void test_next_swap(void) { on_every_row(check_next_swap); }
void test_largest_size(void) { on_every_row(check_largest_size); }
void test_are_equal(void) { on_every_row(check_are_equal); }
void test_add_sizes(void) { on_every_row(check_add_sizes); }
void test_round_to_int16(void) { on_every_row(check_round_to_int16); }
void test_int8_row(void) { on_every_row(check_int8_row); }
