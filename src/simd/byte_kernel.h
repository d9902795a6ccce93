/* The kernel that multiplies variables in eight bits and compares the products with bars. samples/rounded.h prepares its
   input and derives its bound.

   It has a table apart from kernels.h, because some CPUs add one instruction for it to an instruction set. Its source
   is byte_variant.h, over the b_ operations of bytes_*.h. Variants round differently, and so pass different pairs. */
#ifndef SSPCA_BYTE_KERNEL_H
#define SSPCA_BYTE_KERNEL_H

#include "kernels.h"

enum {
    QUAD = 4,          /* samples that one lane multiplies at once */
    MOST_PAIRED = 256, /* variables on each side, at most */
    MOST_PANEL = 32    /* variables that a variant takes at once from one side divide this */
};

/* One side's variables. Variable j stands for step_j times its whole numbers. The arrays, and `rows`, go on to a
   multiple of MOST_PANEL, with an error of NaN there. */
typedef struct {
    int count;
    const float *step, *error, *length, *bars;
    const float *offsets; /* NULL on both sides counts as zero */
} ByteSide;

typedef struct {
    int n_quads;
    /* The left variables, as [panel][run][0: where the run's sum starts, then its quads][variable][QUAD]. */
    const int8_t *panels;
    const uint8_t *const *rows; /* the right variables, plus the variant's `shift` */
    ByteSide left, right;
} BytePairs;

typedef struct {
    const char *name;
    int limit;             /* no whole number may be larger in size */
    int shift;             /* x86 multiplies unsigned bytes by signed ones, so this is added to one side */
    int run;               /* quads in one integer sum, at most */
    /* Whether that sum is two of 16 bits: one for the first two samples of each quad, and one for the others. */
    int has_short_sums;
    int panel; /* left variables side by side */

    /* With S the product of the whole numbers of left l and right r, list r × MOST_PAIRED + l wherever
           |S| step_l step_r + error_l length_r + length_l error_r ≥ min(bar_l − offset_r, bar_r − offset_l).
       Returns their count, or −1 if that is over `most`. `places` has room for most + LANES. */
    int (*list_reaching)(const BytePairs *pairs, int most, int *places);
} ByteKernel;

/* The variants that go with `kernels`, that this build has and this CPU runs, best first; NULL past the last. */
const ByteKernel *byte_kernels_available(int position);

#endif
