/* The fast path of bulk L1 completion for kstar ≥ 2: a block's seeds side by side, one in each vector lane.

   `lane_sizes` is a float32 copy of the block's rows of |Σ|, transposed, which a thread builds once and uses for every
   prefix. A seed's completion is taken from float32 only where rounding cannot have changed it. seeds.h says what
   blocks, prefixes and lanes are, and m = k − kstar is how many variables a completion adds. */
#ifndef SSPCA_BULK_H
#define SSPCA_BULK_H

#include "complete.h"
#include "evaluate.h"
#include "seeds.h"

typedef struct {
    Rule rule;
    Seeds seeds;
    const uint8_t *is_spare; /* the variables that no completion adds, or NULL */
    int kstar;            /* with the included variables */
    int start;            /* the first place of the block that `lane_sizes` holds, or −1 */
    int lanes[SEED_BLOCK]; /* its variables */
    float *lane_sizes, *peaks; /* for each group of LANES places: p × LANES, and padded p */
    float *tail, *base;   /* the prefix's rows of |Σ| summed: without its first variable, and with it */
    int *summed;          /* the prefix that `tail` was made for */
    float guess;          /* where the last group's m-th score was */
    Ranking ranking;
    int *variables; /* k × LANES: the completed seeds of a group */
    int *support;
    Completer *completer;
    Scored *best;
    int64_t rescored;
} BulkCompleter;

void bulk_init(BulkCompleter *bulk, Arena *arena, Completer *completer, Seeds seeds, const uint8_t *is_spare);

/* Complete and submit `count` seeds from `seed` (places) on, which differ in their lane alone. */
void bulk_complete(BulkCompleter *bulk, const int *seed, int count, Evaluator *evaluator);

#endif
