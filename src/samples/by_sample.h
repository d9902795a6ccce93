/* A block of sparse variables, stored sample by sample. A product with another variable then takes one multiplication
   for each sample in which both have an entry, so the many pairs that share no sample cost almost nothing. */
#ifndef SSPCA_BY_SAMPLE_H
#define SSPCA_BY_SAMPLE_H

#include "columns.h"

typedef struct {
    int count;       /* of variables: TILE at most */
    int64_t *starts; /* n + 2: sample s has the entries from starts[s] to starts[s + 1] */
    uint8_t *places; /* each entry's variable, as its place in the block */
    float *values;
    double *parts; /* rank × TILE */
} BySample;

/* Fill the arrays, which the caller provides. `starts` must be zero. Returns 0, and leaves them unfinished, if the
   variables share so many samples that `multiply_lanes` is quicker. */
int by_sample_fill(BySample *block, const Columns *columns, const int *variables, int count);

/* One thread's scratch. It is zero between calls. */
typedef struct {
    float run[TILE];
    double total[TILE], taken[TILE];
} SampleSums;

/* out[l] = the block's l-th variable · a_j, with the bits that `multiply_lanes` gives. */
void by_sample_multiply(const BySample *block, const Columns *columns, int j, SampleSums *sums, float *out);

#endif
