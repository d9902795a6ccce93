/* From a completed seed to the pool: the 8-bit copy, the float64 screen, a memory of repeats, and only then LAPACK.
   One for each thread. */
#ifndef SSPCA_EVALUATE_H
#define SSPCA_EVALUATE_H

#include "envelope.h"
#include "pool.h"
#include "screen.h"
#include "int8.h"

typedef struct {
    const Matrix *matrix;
    Pool *pool;
    Envelope envelope; /* for the caller to set, if it has one */
    int k;
    Int8Screen int8_screen; /* its `copy` is NULL if there is none */
    int *waiting;        /* k × LANES, for the 8-bit copy */
    int n_waiting;
    Screen screen;
    int *queued;  /* LANES × k, for the screen */
    int *offered; /* n_offered × k: a hash table of supports that this pool has been offered */
    int n_offered;
    Eigen eigen;
    double *last_block, last_value;
    int64_t screened, enveloped;
} Evaluator;

void evaluator_init(Evaluator *evaluator, Arena *arena, const Matrix *matrix, const Int8Copy *int8_copy, int k);
void evaluator_use_pool(Evaluator *evaluator, Pool *pool);

/* Submit k variables in any order. The pool is up to date only after a flush. */
void evaluator_submit(Evaluator *evaluator, const int *support);
/* Submit the lanes in the mask of a k × LANES array, whose other lanes must hold variables too. */
void evaluator_submit_lanes(Evaluator *evaluator, const int *variables, uint32_t lanes);
void evaluator_flush(Evaluator *evaluator);

#endif
