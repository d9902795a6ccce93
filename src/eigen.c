#include "eigen.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "matrix.h"

typedef void Dsyevr(char *jobz, char *range, char *uplo, int *n, double *a, int *lda, double *vl, double *vu, int *il,
                    int *iu, double *abstol, int *m, double *w, double *z, int *ldz, int *isuppz, double *work,
                    int *lwork, int *iwork, int *liwork, int *info);
typedef void Dpotrf(char *uplo, int *n, double *a, int *lda, int *info);

enum { WORK = 40, INTEGER_WORK = 10, SUPPORT_WORK = 2 }; /* per row of the block */

/* SciPy's OpenBLAS is built for 64 callers at once and can abort beyond, so threads share fewer gates than that. */
enum { GATES = 32 };
static Lock gates[GATES];
static Dsyevr *lapack_dsyevr;
static Dpotrf *lapack_dpotrf;

void lapack_bind(void *dsyevr, void *dpotrf) {
    lapack_dsyevr = (Dsyevr *)dsyevr;
    lapack_dpotrf = (Dpotrf *)dpotrf;
    for (int gate = 0; gate < GATES; gate++) lock_init(&gates[gate]);
}

/* A lone thread passes freely: in a forked child a gate may be held by a thread that no longer exists. */
static void enter(void) {
    if (team_size() > 1) lock_take(&gates[team_member() % GATES]);
}

static void leave(void) {
    if (team_size() > 1) lock_release(&gates[team_member() % GATES]);
}

void eigen_init(Eigen *eigen, Arena *arena, int k) {
    eigen->block = TAKE(arena, (size_t)k * k, double);
    eigen->copy = TAKE(arena, (size_t)k * k, double);
    eigen->values = TAKE(arena, k, double);
    eigen->work = TAKE(arena, (size_t)WORK * k, double);
    eigen->integers = TAKE(arena, (size_t)(INTEGER_WORK + SUPPORT_WORK) * k, int);
    eigen->calls = eigen->failed = 0;
}

/* Eigenvalues `lowest` to n (counting from 1) of block × scale. Returns how many came back. */
static int solve(Eigen *eigen, int n, double scale, int lowest, double *vectors) {
    int found = 0, info = 0, work = WORK * n, integer_work = INTEGER_WORK * n;
    double zero = 0, unused;
    for (size_t at = 0; at < (size_t)n * n; at++) eigen->copy[at] = eigen->block[at] * scale;
    enter();
    lapack_dsyevr(vectors ? "V" : "N", lowest == 1 ? "A" : "I", "L", &n, eigen->copy, &n, &zero, &zero, &lowest, &n,
                  &zero, &found, eigen->values, vectors ? vectors : &unused, &n, eigen->integers + integer_work,
                  eigen->work, &work, eigen->integers, &integer_work, &info);
    leave();
    eigen->calls++;
    return info == 0 ? found : 0;
}

static double top_of_all(Eigen *eigen, int n, double scale, double *vector) {
    double *vectors = vector ? malloc((size_t)n * n * sizeof *vectors) : NULL;
    int solved = (vectors || !vector) && solve(eigen, n, scale, 1, vectors) == n;
    if (solved && vector) memcpy(vector, vectors + (size_t)n * (n - 1), (size_t)n * sizeof *vector);
    free(vectors);
    eigen->failed |= !solved;
    return solved ? eigen->values[n - 1] / scale : -INFINITY;
}

double eigen_top(Eigen *eigen, int n, double *vector) {
    double largest = 0;
    for (size_t at = 0; at < (size_t)n * n; at++) largest = LARGER(largest, fabs(eigen->block[at]));
    /* Scaling by a power of two is exact; LAPACK's own rescaling of extreme matrices is not. */
    double scale = unit_scale(largest);
    if (solve(eigen, n, scale, n, vector) == 1) return eigen->values[0] / scale;
    /* Asked for a repeated top eigenvalue alone, dsyevr can return none, with info = 0. */
    return top_of_all(eigen, n, scale, vector);
}

int eigen_below(Eigen *eigen, int n, double t) {
    int info = 0;
    for (size_t at = 0; at < (size_t)n * n; at++) eigen->copy[at] = -eigen->block[at];
    for (size_t a = 0; a < (size_t)n; a++) eigen->copy[a * n + a] += t;
    enter();
    lapack_dpotrf("L", &n, eigen->copy, &n, &info);
    leave();
    eigen->calls++;
    eigen->failed |= info < 0;
    /* Not every dpotrf takes a NaN pivot for a failure; a NaN anywhere reaches the last one. */
    return info == 0 && eigen->copy[(size_t)n * n - 1] > 0;
}
