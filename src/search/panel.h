/* The fast path of bulk L1 completion for kstar ≥ 2: a block's seeds side by side, one in each vector lane.

   The panel is a float32 copy of the block's rows of |Σ|, transposed, which a thread builds once and uses for every
   prefix. A seed's completion is taken from float32 only where rounding cannot have changed it. */
#ifndef SSPCA_PANEL_H
#define SSPCA_PANEL_H

#include "complete.h"
#include "judge.h"
#include "seeds.h"

typedef struct {
    Rule rule;
    const int *order;
    int kstar;
    int start;            /* the first place of the block that the panel holds, or −1 */
    int lanes[SEED_BLOCK]; /* its variables */
    float *panel, *peaks; /* for each group of LANES places: p × LANES, and padded p */
    float *upper, *base;  /* the prefix's sum without its first variable, and with it */
    int *summed;          /* the prefix that `upper` was made for */
    float guess;          /* where the last group's m-th score was */
    Ranking ranking;
    int *variables; /* k × LANES: the completed seeds of a group */
    int *support;
    Completer *completer;
    Scored *best;
    int64_t rescored;
} Panel;

void panel_init(Panel *panel, Arena *arena, Completer *completer, const int *order, int kstar);

/* Complete and submit `count` seeds from `seed` (places) on, which differ in their lane alone. */
void panel_complete(Panel *panel, const int *seed, int count, Judge *judge);

#endif
