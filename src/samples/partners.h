/* Each of many vectors' strongest partners among the variables, kept while tiles of products stream past.

   A partner's key is |product| + slack_i slack_j, which no |scale Σ_ij| exceeds. Higher keys rank first, and among equal
   keys lower variables. So a list's `length` best do not depend on the order of the tiles, or on which thread took which.

   Two dense variables' key comes from `columns_dots`, unless `takes_blas_keys`. Products in eight bits, or by BLAS, only
   choose the pairs that are worth one. So the lists have the same bits whichever of the two ran, on every kernel. */
#ifndef SSPCA_PARTNERS_H
#define SSPCA_PARTNERS_H

#include <string.h>

#include "by_sample.h"
#include "rounded.h"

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
    Partner *floors; /* each list takes only what ranks above this */
    float *bars;     /* the floors' keys */
    /* NULL, or what each variable adds to its keys, rounded up. One of −∞ keeps it off the lists. */
    const float *offsets;
    int by_sign; /* whether a negative product counts as zero, as it does for a non-negative component */
} Partners;

/* With offsets, a key's own rounding is within this share of it. */
#define KEY_ROUNDING 0x1p-19f

/* Take the room for empty lists. `length` must be set. */
void partners_init(Partners *partners, Arena *arena, int n_lists);

/* Empty a list, and let it take keys from `bar` up. */
void partners_restart(Partners *partners, int list, float bar);

/* Cut a list to its best. Returns its entries; what it has dropped has no higher key than any of them. */
Partner *partners_finish(Partners *partners, int list);

/* Offer these variables to the list of one whose row of Σ is zero, which needs no products. */
void partners_offer_to_zero(Partners *partners, int list, int own, const int *variables, int count);

/* Vectors that meet variables. They are variables themselves if `variables` is not NULL, and do not meet their own. */
typedef struct {
    const float *vectors; /* as `multiply_tile` takes them */
    int count, n_lanes;   /* `n_lanes` is its `n_left` */
    const int *variables;
    Partners *lists;
    int first_list;
    int takes_blas_keys;       /* which is quicker if many of the pairs enter a list */
    const Rounded *rounded;    /* NULL, or all variables in eight bits */
    const int8_t *panels;      /* and then the left ones, from `rounded_lay_out` */
    const BySample *by_sample; /* NULL, or sparse left variables, in place of `vectors` */
} Left;

/* What a tile needs of the left vectors, or of the right variables, side by side. */
typedef struct {
    Partners *lists;
    int count, first_list;
    int variables[TILE]; /* −1 for a vector that is no variable */
    float slack[TILE], offsets[TILE];
    float bars[TILE]; /* a little below the lists' own, and infinite where there is no list */
    float step[TILE], error[TILE], length[TILE]; /* as in rounded.h */
} Side;

/* One thread's scratch. Threads that share left vectors keep lists of their own, until `meeter_hand_in`. */
typedef struct {
    Multiplier multiplier;
    float *tile;
    SampleSums *sums;
    int *places;
    Side *left, *right;
    Partners own;
    /* After a tile in which eight bits let too many pairs through, some tiles go without them: more each time. */
    int pause, tiles_to_skip;
    int64_t n_screened, n_passed; /* pairs that eight bits decided on, and those of them that went on to float32 */
} Meeter;

void meeter_init(Meeter *meeter, Arena *arena, const Partners *partners, const Columns *columns, int keeps_own);
/* Start the thread's own lists, empty but with the floors of the left vectors' lists. */
void meeter_borrow(Meeter *meeter, const Left *left);
/* Move what the thread has found for left vector l into the shared list. */
void meeter_hand_in(Meeter *meeter, const Left *left, int l);

/* Offer up to TILE variables to the left vectors' lists. The first `n_listed` of them have lists too, from `first_list`
   on, and those are offered the left variables: so each product of two seeds is taken once. */
void meeter_meet(Meeter *meeter, const Left *left, const int *right, int n_right, int first_list, int n_listed);

/* Start the lists of up to TILE dense variables at a guess: about their `rank`-th highest key among the left variables.
   If a list then ends with fewer than `length` entries, its guess was too high, and it must be made again. */
void meeter_guess_bars(Meeter *meeter, const Left *left, const int *right, int n_right, int first_list, int rank);

#endif
