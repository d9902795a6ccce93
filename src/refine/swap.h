/* The best one-for-one swap. */
#ifndef SSPCA_SWAP_H
#define SSPCA_SWAP_H

#include "../matrix.h"
#include "constraints.h"

/* A support's unit vector x, which is near its top eigenvector, with `image` = Σx and `value` = xᵀΣx. */
typedef struct {
    double *x, *image, value;
} Component;

/* `variances` says which variables may enter, and has room for a row. `block` has every row, and a scale of 1. */
void allow_all_but(const Matrix *block, const int *support, int k, double *variances);
void bar_with_copies(const Matrix *block, int variable, double *variances);

/* Make the swap with the best price in the ascending `support` of k variables. Returns the variable that entered, or
   −1 if none may. A price above the component's value is sure to be a gain, and a lower one may be. */
int swap_best(const Matrix *block, Constraints constraints, const Component *component, int *support, int k,
              const double *variances);

#endif
