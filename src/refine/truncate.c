#include "truncate.h"

#include <math.h>
#include <string.h>

#include "../select.h"

void truncator_init(Truncator *truncator, Arena *arena, int count, int length) {
    *truncator = (Truncator){count, 0, TAKE(arena, length, double), TAKE(arena, length, uint64_t)};
}

/* Entries rank by the leading bits of their size, and then the lower place comes first. */
INLINE uint64_t key_of(double entry, int place) {
    uint64_t bits;
    double size = fabs(entry);
    memcpy(&bits, &size, sizeof bits);
    return bits >> 31 << 32 | (uint32_t)~place;
}

/* The least size with the same leading bits, so that comparing with it never parts entries whose keys tie. */
INLINE double least_alike(double entry) {
    uint64_t bits = key_of(entry, 0) >> 32 << 31;
    memcpy(&entry, &bits, sizeof bits);
    return entry;
}

void choose_largest(Truncator *truncator, Constraints constraints, const double *entries, int length, int *places) {
    int count = truncator->count, n = 0;
    uint64_t *keys = truncator->keys;
    if (constraints.nonnegative || constraints.n_included) {
        double *sizes = truncator->sizes, least = constraints.nonnegative ? 0 : -INFINITY;
        for (int i = 0; i < length; i++) sizes[i] = LARGER(entries[i], least);
        for (int a = 0; a < constraints.n_included; a++) sizes[constraints.included[a]] = INFINITY;
        entries = sizes;
    }
    /* Entries well below the last cut seldom matter. If too few reach it, look at all. */
    for (double floor = least_alike(0.8 * truncator->cut); n < count; floor = 0) {
        n = 0;
        for (int i = 0; i < length; i++)
            if (!(fabs(entries[i]) < floor)) keys[n++] = key_of(entries[i], i);
    }
    select_largest(keys, n, count);
    uint64_t last = keys[count - 1];
    double cut = truncator->cut = least_alike(entries[(uint32_t)~last]);
    n = 0;
    for (int i = 0; n < count; i++)
        if (!(fabs(entries[i]) < cut) && key_of(entries[i], i) >= last) places[n++] = i;
}

double truncate_to_unit(Truncator *truncator, Constraints constraints, const double *entries, int length, int *places,
                        double *x) {
    double least = constraints.nonnegative ? 0 : -INFINITY, squares = 0;
    choose_largest(truncator, constraints, entries, length, places);
    for (int a = 0; a < truncator->count; a++) squares += LARGER(entries[places[a]], least) * entries[places[a]];
    double norm = sqrt(squares);
    for (int a = 0; squares > 0 && a < truncator->count; a++) x[a] = LARGER(entries[places[a]], least) / norm;
    return squares;
}
