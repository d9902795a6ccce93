#include "seeds.h"

/* The next n-subset of [0, limit) in colexicographic order; after the last, returns 0 and starts again. */
static int next_prefix(int *prefix, int n, int limit) {
    for (int a = 0; a < n; a++) {
        if (++prefix[a] < (a + 1 < n ? prefix[a + 1] : limit)) return 1;
        prefix[a] = a;
    }
    return 0;
}

int seed_advance(int *seed, int kstar, int p, int64_t steps) {
    int *lane = seed + kstar - 1;
    for (;;) {
        int start = block_start(*lane), end = block_end(*lane, p);
        if (steps < end - *lane) {
            *lane += (int)steps;
            return 1;
        }
        steps -= end - *lane;
        if (!next_prefix(seed, kstar - 1, end - 1)) start = end;
        if (start == p) return 0;
        *lane = kstar > 1 ? LARGER(start, lane[-1] + 1) : start;
    }
}
