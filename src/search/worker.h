/* One thread's share of the enumeration: complete each seed by the fastest exact route, and evaluate it. */
#ifndef SSPCA_WORKER_H
#define SSPCA_WORKER_H

#include "int16.h"
#include "bulk.h"

typedef struct {
    Rule rule;
    Seeds seeds;
    const Int16Copy *table; /* NULL unless the 16-bit path is to be used */
    const Int8Copy *int8_copy; /* or NULL */
    const uint8_t *is_spare; /* for each variable, whether no completion adds it (twins.h); or NULL */
    Envelope envelope;
} Plan;

typedef struct {
    Plan plan;
    int uses_bulk;
    int *seed, *support;
    int64_t position; /* of `seed`, counted from the batch's first; −1 at the start of a batch */
    Completer completer;
    Int16Completer int16_completer;
    BulkCompleter bulk;
    Evaluator evaluator;
} Worker;

void worker_init(Worker *worker, Arena *arena, const Plan *plan);

/* Run `count` seeds, from the one `offset` past `first`. Returns how many were finished by `deadline`. */
int64_t worker_run(Worker *worker, const int *first, int64_t offset, int64_t count, double deadline);

#endif
