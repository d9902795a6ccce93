#include "pool.h"

#include <string.h>

/* Negative if the offer ranks ahead of the entry, 0 if it is the entry. */
static int compare(const Pool *pool, int entry, double value, const int *support) {
    if (value != pool->values[entry]) return value > pool->values[entry] ? -1 : 1;
    const int *held = pool->supports + (size_t)entry * pool->k;
    for (int a = 0; a < pool->k; a++)
        if (support[a] != held[a]) return support[a] - held[a];
    return 0;
}

static void insert(Pool *pool, double value, const int *support) {
    int at = 0;
    for (int end = pool->size; at < end;) {
        int middle = (at + end) / 2, order = compare(pool, middle, value, support);
        if (order == 0) return;
        if (order < 0) end = middle;
        else at = middle + 1;
    }
    if (at == pool->capacity) return;
    pool->size += pool->size < pool->capacity;
    size_t k = (size_t)pool->k, behind = (size_t)(pool->size - 1 - at);
    int *place = pool->supports + at * k;
    memmove(pool->values + at + 1, pool->values + at, behind * sizeof value);
    memmove(place + k, place, behind * k * sizeof *place);
    pool->values[at] = value;
    memcpy(place, support, k * sizeof *place);
    if (pool->size == pool->capacity && pool->values[pool->size - 1] > pool->threshold)
        pool->threshold = pool->values[pool->size - 1];
}

void pool_offer(Pool *pool, double value, const int *support) {
    if (!(value >= pool->threshold)) return;
    lock_take(&pool->lock);
    insert(pool, value, support);
    lock_release(&pool->lock);
}
