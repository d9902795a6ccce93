/* From a completed seed to the pool: the screen, then a memory of repeats, and only then LAPACK. One for each thread. */
#ifndef SSPCA_JUDGE_H
#define SSPCA_JUDGE_H

#include "../eigen.h"
#include "pool.h"
#include "screen.h"

typedef struct {
    const Matrix *matrix;
    Pool *pool;
    int k;
    Screen screen;
    Eigen eigen;
    int *queued;     /* LANES × k */
    int *offered;    /* n_offered × k: a hash table of supports that this pool has been offered */
    int n_offered;
    double *last_block, last_value;
} Judge;

void judge_init(Judge *judge, Arena *arena, const Matrix *matrix, int k);
void judge_use_pool(Judge *judge, Pool *pool);

/* Write k variables, in any order, to `judge_slot`, then submit. The pool is up to date only after a flush. */
INLINE int *judge_slot(Judge *judge) { return judge->queued + (size_t)judge->screen.size * judge->k; }
void judge_submit(Judge *judge);
void judge_flush(Judge *judge);

#endif
