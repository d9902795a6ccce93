/* The order of the seeds. sspca/solver/engines/seeds.py turns a seed's number into the seed; the two must agree, and
   checkpoints depend on both.

   A seed is kstar ascending places in the list of variables by promise. The last place is its lane, the others its
   prefix. Seeds are ordered by the lane's block of SEED_BLOCK places, then by prefix in colexicographic order, then by
   lane. So the most promising variables come first, and neighbours share a prefix. */
#ifndef SSPCA_SEEDS_H
#define SSPCA_SEEDS_H

#include "../platform.h"

enum { SEED_BLOCK = 64 };

INLINE int block_start(int lane) { return lane / SEED_BLOCK * SEED_BLOCK; }
INLINE int block_end(int lane, int p) { return SMALLER(block_start(lane) + SEED_BLOCK, p); }

/* Move `steps` seeds on. Returns 0, leaving no valid seed, if that is past the last. */
int seed_advance(int *seed, int kstar, int p, int64_t steps);

/* Where seeds come from. The included variables join every seed, and are neither in `order` nor counted in `kstar`. */
typedef struct {
    const int *order; /* the free variables, most promising first */
    const int *included;
    int n_free, n_included;
    int kstar; /* at least 1 */
} Seeds;

#endif
