/* One thread's share of the enumeration: step through seeds, complete each by the fastest exact route, and judge it. */
#ifndef SSPCA_WORKER_H
#define SSPCA_WORKER_H

#include "coarse.h"
#include "panel.h"

typedef struct {
    Rule rule;
    int kstar;                /* at least 1 */
    const int *order;         /* the variables, most promising first */
    const CoarseTable *table; /* NULL unless the 16-bit path is to be used */
    const Sketch *sketch;     /* or NULL */
} Plan;

typedef struct {
    Plan plan;
    int uses_panel;
    int *seed, *support;
    int64_t position; /* of `seed`, counted from the batch's first; −1 at the start of a batch */
    Completer completer;
    Coarse coarse;
    Panel panel;
    Judge judge;
} Worker;

void worker_init(Worker *worker, Arena *arena, const Plan *plan);

/* Run `count` seeds, from the one `offset` past `first`. Returns how many were finished by `deadline`. */
int64_t worker_run(Worker *worker, const int *first, int64_t offset, int64_t count, double deadline);

#endif
