/* What refinement must respect. All zeros is no constraint. */
#ifndef SSPCA_CONSTRAINTS_H
#define SSPCA_CONSTRAINTS_H

#include "../platform.h"

typedef struct {
    const int *included; /* what every support holds, numbered as the variables on offer are */
    int n_included;
    int nonnegative;
} Constraints;

INLINE int is_included(const Constraints *constraints, int variable) {
    for (int a = 0; a < constraints->n_included; a++)
        if (constraints->included[a] == variable) return 1;
    return 0;
}

#endif
