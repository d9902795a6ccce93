/* The C core against plain scalar code, without Python, so that it can run under an emulator: `make test-neon`. */
#ifndef SSPCA_HARNESS_H
#define SSPCA_HARNESS_H

#include <math.h>
#include <string.h>

#include "matrix.h"
#include "simd/kernels.h"

/* A failed check ends its test. */
void fail(const char *file, int line, const char *condition);
#define CHECK(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, #condition))
/* Say, as printf would, which case is running. A failure repeats it. */
void describe(const char *format, ...);

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

/* Zeroed memory that is freed after each test. */
extern Arena arena;
#define NEW(count, type) TAKE(&arena, count, type)

/* Random numbers, the same in every run of a test. */
int draw_below(int n);
double draw_real(void); /* in (−1, 1) */

typedef enum { NOISE, TIES, DUPLICATES, WILD_SCALES, NEGATIVE, KINDS } Kind;
double *draw_values(Kind kind, int n);
Matrix *draw_matrix(Kind kind, int p);
/* A permutation of 0 to n − 1. */
int *draw_order(int n);

/* Step an ascending n-subset of [0, p) on, or return 0 after the last. `first_subset` is 0 to n − 1. */
int *first_subset(int n);
int next_subset(int *subset, int n, int p);

/* lapack.c: point the core at stand-ins for dsyevr and dpotrf. */
void bind_plain_lapack(void);
/* Leaves the eigenvalues on the diagonal of `a`, and returns the place of the largest. `vectors` may be NULL. */
int jacobi(double *a, int n, double *vectors);

/* Each test runs on the variant that `kernels` points to. */
typedef void Test(void);
Test test_add_row, test_score, test_next_above, test_next_swap, test_largest_size, test_are_equal;
Test test_round_to_int16, test_int16_step, test_int16_above, test_add_sizes, test_rank_lanes, test_read_ranks;
Test test_add_four_rows, test_screen, test_int8_row, test_screen_int8, test_row_sums;
Test test_dot, test_dots, test_add_multiple, test_sparse_dots, test_list_reaching, test_add_squares, test_byte_kernels;
Test test_search, test_swap, test_proof;

#endif
