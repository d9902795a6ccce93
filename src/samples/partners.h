/* Each of many vectors' strongest partners among the variables, kept while tiles of products stream past.

   A partner's key is |product| + slack_i slack_j, which no |scale Σ_ij| exceeds. Keys rank first and lower variables
   second, so a list's `length` best do not depend on which thread met which tile, if each meets them in rising order. */
#ifndef SSPCA_PARTNERS_H
#define SSPCA_PARTNERS_H

#include <string.h>

#include "columns.h"

/* The key's bits, the variable's complement, and whether the product is negative. */
typedef uint64_t Partner;

INLINE int partner_variable(Partner partner) { return INT32_MAX - (int)((uint32_t)partner >> 1); }
INLINE float partner_key(Partner partner) {
    uint32_t bits = (uint32_t)(partner >> 32);
    float key;
    memcpy(&key, &bits, sizeof key);
    return key;
}

typedef struct {
    int length, capacity; /* a list grows to `capacity`, and is then cut to its best `length` */
    Partner *entries;
    int *sizes;
    float *bars; /* no lower key can be among the best */
    /* NULL, or what each variable adds to its keys, rounded up. One of −∞ keeps it off the lists. */
    const float *offsets;
    int by_sign; /* whether a negative product counts as zero, as it does for a non-negative component */
} Partners;

/* With offsets, a key's own rounding is within this share of it. */
#define KEY_ROUNDING 0x1p-19f

/* Cut a list to its best. Returns its entries; what it has dropped has no higher key than any of them. */
Partner *partners_finish(Partners *partners, int list);

/* Vectors that meet variables. They are variables themselves if `variables` is not NULL, and do not meet their own. */
typedef struct {
    const float *vectors; /* as `multiply_tile` takes them */
    int count, n_lanes;   /* `n_lanes` is its `n_left` */
    const int *variables;
    Partners *lists;
    int first_list;
} Left;

/* One thread's scratch. Threads that share left vectors keep lists of their own, until `meeter_hand_in`. */
typedef struct {
    Multiplier multiplier;
    float *tile, *slack, *bars, *offsets;
    int *places;
    Partners own;
} Meeter;

void meeter_init(Meeter *meeter, Arena *arena, const Partners *partners, const Columns *columns, int keeps_own);
void meeter_borrow(Meeter *meeter, const Left *left);
void meeter_hand_in(Meeter *meeter, const Left *left);

/* Offer up to TILE variables to the left vectors' lists. The first `n_listed` of them have lists too, from `first_list`
   on, and those are offered the left variables: so each product of two seeds is taken once. */
void meeter_meet(Meeter *meeter, const Left *left, const int *right, int n_right, int first_list, int n_listed);

#endif
