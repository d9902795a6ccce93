/* The vector kernels: one source (kernels_*.h) over a thin header of operations (vector_*.h), compiled once for each
   instruction set and chosen at run time.

   Whatever decides an answer gives the same bits in every variant. Only screens and bounds use fused multiply-add. */
#ifndef SSPCA_KERNELS_H
#define SSPCA_KERNELS_H

#include "../platform.h"

enum {
    LANES = 16,  /* seeds or candidates that a kernel works on side by side, whatever the vector width */
    MOST_LANES = 4 * LANES, /* vectors that sparse data are multiplied by at once */
    PADDING = 128 /* arrays called "padded" have room up to a multiple of this */
};

INLINE int padded(int n) { return (n + PADDING - 1) / PADDING * PADDING; }

typedef enum { L1, AVG, LAMBDA1, SIGNED } Criterion;

/* The top keys of LANES seeds that share all but one variable. Lane l scores i as base[i] + lane_sizes[i][l]. */
typedef struct {
    const float *base;  /* padded; the padding is very negative */
    const float *lane_sizes; /* p × LANES */
    const float *peak;  /* padded; the largest lane of each row of `lane_sizes` */
    int p, depth;
    int barred;     /* a variable whose base is NO_KEY */
    int *shortlist; /* out, padded + LANES: the variables that reach the floor in some lane */
    int listed;     /* out: their count */
    float *keys;    /* scratch, (p + 3 + 2 depth) × LANES */
    float *top;     /* out, depth × LANES, falling: scores whose low bits are a position in the shortlist */
} Ranking;

#define NO_KEY (-1e30f)

/* The 16-bit sums of rows for one support. Variable i scores sum_i + bonus_i, with |sum_i| for SIGNED. */
typedef struct {
    int16_t *sum, *bonus; /* `width` each */
    int16_t *highs;       /* scratch, width / 4: the highest scores in each stretch of PADDING variables */
    int width;            /* padded p */
    Criterion criterion;
} Int16Sums;

/* Swap prices for one leaving variable: variable i beats the bar if (y_i − x row_i)² > room (t − diagonal_i). */
typedef struct {
    const double *y, *row, *diagonal;
    double x, room, t;
} SwapBar;

enum { ROW_BLOCK = 8 };

/* The terms |M_ij| w_j of the proof's bound (proof/bound.h). A pair with |Σ_ij| above `cap` counts as zero. Arrays by
   variable have room past p up to `stride`, with zeros there. */
typedef struct {
    const double *const *rows;
    double scale, cap;
    int p, r, depth;
    const double *factors; /* depth × stride */
    size_t stride;
    const double *norm, *weight, *room; /* a row whose sum is surely within room × weight gets no closer look */
    const double *cold;             /* the weights, with zeros for the columns that are read whole */
    double cold_weight, cold_reach; /* the largest cold_j, and the largest cold_j × norm_j */
    const int *list_columns;        /* proof/lists.h */
    const double *list_entries;
    int list_length;
    double list_error; /* the most by which a list's entry is off */
    double *levels; /* scratch, r × ROW_BLOCK */
} RowSums;

typedef struct {
    const char *name;

    /* sum += |row| for L1, else sum += factor × row */
    void (*add_row)(double *sum, const double *row, int p, double factor, Criterion criterion);
    /* As four calls of add_row for SIGNED, in one pass. */
    void (*add_four_rows)(double *sum, const double *const *rows, const double *factors, int p);
    /* The scores of L1, AVG and SIGNED from those sums. */
    void (*score)(double *score, const double *sum, const double *diagonal, int p, Criterion criterion);
    /* The first i from `start` with value[i] > bar, or p. */
    int (*next_above)(const double *value, int start, int p, double bar);
    int (*next_swap)(const SwapBar *bar, int start, int p);
    double (*largest_size)(const double *value, int n);
    /* Whether a and b are equal and finite. If so, `largest` is raised to their largest size. */
    int (*are_equal)(const double *a, const double *b, int n, double *largest);

    /* Bit l is set if λ₁ < t in lane l. `blocks` holds packed lower triangles, [entry][lane], and is overwritten;
       `scratch` has 2k × LANES. */
    uint32_t (*screen)(double *blocks, int k, double t, double *scratch);

    /* The same for diag(headroom) − Q on the k × LANES `variables`. `scratch` has (k(k + 1)/2 + 3k) × LANES. */
    uint32_t (*screen_int8)(const int8_t *entries, const float *headroom, const int *variables, int k,
                              float *scratch);
    /* Row i of the 8-bit copy, up to the diagonal. */
    void (*int8_row)(int8_t *out, const double *row, const double *inverse, int i);

    /* Rank the variables that score `floor` or more. Returns the mask of the low bits that hold positions. */
    uint32_t (*rank_lanes)(Ranking *ranking, float floor);
    /* Write the variables of all levels but the last, as (depth − 1) × LANES. A level that is empty gives some variable.
       Bit l is set if lane l's last key reaches `share` of the one before. */
    uint32_t (*read_ranks)(const Ranking *ranking, uint32_t low, float share, int *variables);
    /* out = onto + |row| × scale, in float32 */
    void (*add_sizes)(float *out, const float *onto, const double *row, int p, double scale);

    /* The 16-bit twin of add_row: sum = before + sign × row. Returns the highest score. The row `coming` is fetched
       into the cache meanwhile. */
    int (*int16_step)(const Int16Sums *sums, const int16_t *before, const int16_t *row, int sign,
                      const int16_t *coming);
    /* List the variables with score > bar after the last step. Returns their count. */
    int (*int16_above)(const Int16Sums *sums, int bar, int *variables);
    /* out = row × scale, rounded to the nearest and clipped to ±32767 */
    void (*round_to_int16)(int16_t *out, const double *row, int p, double scale);

    /* For the `wanted` rows of the block at `first`: the sum of the r largest terms in these columns and, if
       `with_lists`, in the cold ones. `seen` counts only terms that were looked at; `bound` allows for the rest. */
    void (*row_sums)(const RowSums *task, int first, uint32_t wanted, const int *columns, int n_columns, int with_lists,
                     double *seen, double *bound);

    /* Float32 vectors whose length n is a multiple of LANES. */
    float (*dot)(const float *a, const float *b, int n);
    /* out[at] = the `dot` of a[at] and b[at], on their entries from `first` to `end` */
    void (*dots)(const float *const *a, const float *const *b, int count, int first, int end, float *out);
    void (*add_multiple)(float *sum, const float *row, int n, float factor);
    /* sums = Σ values[at] × row samples[at] of `lanes`, in order, up to the first sample that reaches `end`. Returns how
       many it took. `n_lanes` is a multiple of LANES up to MOST_LANES. */
    int (*sparse_dots)(float *sums, const float *lanes, int n_lanes, const int *samples, const float *values, int count,
                       int end);
    /* List the j with |products_j| + own_slack × slack_j ≥ min(own_bar, bars_j). Returns their count. `places` has room
       for n + LANES. */
    int (*list_reaching)(const float *products, const float *slack, const float *bars, int n, float own_slack,
                         float own_bar, int *places);
    /* sums += values², fused or not, for n a multiple of 8. Its caller compares it with BLAS first. */
    void (*add_squares)(double *sums, const double *values, int n);
} Kernels;

/* The variant in use. */
extern const Kernels *kernels;

/* The variants that this build has and this CPU runs, best first; NULL past the last. */
const Kernels *kernels_available(int position);

#endif
