#include "select.h"

#include <math.h>

#include "simd/kernels.h"

INLINE int worse(Scored a, Scored b) { return (a.score < b.score) | ((a.score == b.score) & (a.variable > b.variable)); }

static void replace_worst(Scored *item, int size, Scored entering) {
    int at = 0;
    for (int child = 1; child < size; at = child, child = 2 * at + 1) {
        if (child + 1 < size) child += worse(item[child + 1], item[child]);
        if (!worse(item[child], entering)) break;
        item[at] = item[child];
    }
    item[at] = entering;
}

void best_offer(Best *best, double score, int variable) {
    Scored entering = {score, variable}, *item = best->item;
    if (best->size < best->capacity) {
        int at = best->size++;
        for (; at > 0 && worse(entering, item[(at - 1) / 2]); at = (at - 1) / 2) item[at] = item[(at - 1) / 2];
        item[at] = entering;
    } else if (worse(item[0], entering)) {
        replace_worst(item, best->size, entering);
    }
}

static void offer_above(Best *best, const double *score, int p, double floor) {
    /* Indices rise, so only a strictly higher score displaces. */
    best->size = 0;
    for (int i = 0;; i++) {
        i = kernels->next_above(score, i, p, best->size < best->capacity ? floor : best->item[0].score);
        if (i == p) return;
        best_offer(best, score[i], i);
    }
}

void best_offer_all(Best *best, const double *score, int p, double *guess) {
    if (best->capacity == 0) return;
    int is_guessing = best->capacity >= 4;
    if (is_guessing) offer_above(best, score, p, *guess);
    if (!is_guessing || best->size < best->capacity) offer_above(best, score, p, -INFINITY);
    double worst = best->item[0].score, mean = 0;
    for (int a = 0; a < best->size; a++) mean += best->item[a].score / best->size;
    *guess = worst - (mean - worst) * 3 / sqrt(best->capacity);
}

void best_sort(Best *best) {
    for (int size = best->size - 1; size > 0; size--) {
        Scored worst = best->item[0];
        replace_worst(best->item, size, best->item[size]);
        best->item[size] = worst;
    }
}
