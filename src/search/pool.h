/* The best distinct supports so far, best first: by λ₁, then lexicographically. That order is total, so what the pool
   holds in the end does not depend on which thread offered what first. */
#ifndef SSPCA_POOL_H
#define SSPCA_POOL_H

#include "../platform.h"

typedef struct {
    int k, size, capacity;
    double *values;
    int *supports; /* capacity × k, each ascending */
    /* Nothing below this can enter. It only rises, so a stale read without the lock costs time and nothing else. */
    volatile double threshold;
    Lock lock;
} Pool;

void pool_offer(Pool *pool, double value, const int *support);

#endif
