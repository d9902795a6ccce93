/* From a completed seed to the pool: the sketch, the float64 screen, a memory of repeats, and only then LAPACK.
   One for each thread. */
#ifndef SSPCA_JUDGE_H
#define SSPCA_JUDGE_H

#include "../eigen.h"
#include "pool.h"
#include "screen.h"
#include "sketch.h"

typedef struct {
    const Matrix *matrix;
    Pool *pool;
    int k;
    SketchScreen sketch; /* its `sketch` is NULL if there is none */
    int *waiting;        /* k × LANES, for the sketch */
    int n_waiting;
    Screen screen;
    int *queued;  /* LANES × k, for the screen */
    int *offered; /* n_offered × k: a hash table of supports that this pool has been offered */
    int n_offered;
    Eigen eigen;
    double *last_block, last_value;
    int64_t screened;
} Judge;

void judge_init(Judge *judge, Arena *arena, const Matrix *matrix, const Sketch *sketch, int k);
void judge_use_pool(Judge *judge, Pool *pool);

/* Submit k variables in any order. The pool is up to date only after a flush. */
void judge_submit(Judge *judge, const int *support);
/* Submit the lanes in the mask of a k × LANES array, whose other lanes must hold variables too. */
void judge_submit_lanes(Judge *judge, const int *variables, uint32_t lanes);
void judge_flush(Judge *judge);

#endif
