#include "eigen.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "blas_limits.h"

typedef void Dsyevr(char *jobz, char *range, char *uplo, int *n, double *a, int *lda, double *vl, double *vu, int *il,
                    int *iu, double *abstol, int *m, double *w, double *z, int *ldz, int *isuppz, double *work,
                    int *lwork, int *iwork, int *liwork, int *info);
typedef void Dpotrf(char *uplo, int *n, double *a, int *lda, int *info);
typedef void Spotrf(char *uplo, int *n, float *a, int *lda, int *info);
typedef void Sgemm(char *transa, char *transb, int *m, int *n, int *k, float *alpha, float *a, int *lda, float *b,
                   int *ldb, float *beta, float *c, int *ldc);
typedef void Ssyrk(char *uplo, char *trans, int *n, int *k, float *alpha, float *a, int *lda, float *beta, float *c,
                   int *ldc);

enum { WORK = 40, INTEGER_WORK = 10, SUPPORT_WORK = 2 }; /* per row of the block */

/* SciPy's OpenBLAS is built for 64 callers at once and can abort beyond, so threads share fewer gates than that. */
enum { GATES = 32 };
static Lock gates[GATES];
static Dsyevr *lapack_dsyevr;
static Dpotrf *lapack_dpotrf;
static Spotrf *lapack_spotrf;
static Sgemm *blas_sgemm;
static Ssyrk *blas_ssyrk;

void float32_bind(void *spotrf, void *sgemm, void *ssyrk) {
    lapack_spotrf = (Spotrf *)spotrf;
    blas_sgemm = (Sgemm *)sgemm;
    blas_ssyrk = (Ssyrk *)ssyrk;
}

void lapack_bind(void *dsyevr, void *dpotrf) {
    lapack_dsyevr = (Dsyevr *)dsyevr;
    lapack_dpotrf = (Dpotrf *)dpotrf;
    for (int gate = 0; gate < GATES; gate++) lock_init(&gates[gate]);
}

/* A lone thread passes freely: in a forked child a gate may be held by a thread that no longer exists. */
static BlasLimits enter(void) {
    use_usual_x87_precision();
    if (team_size() == 1) return (BlasLimits){0};
    lock_take(&gates[team_member() % GATES]);
    return blas_limits_lower(); /* The calling thread's limit does not reach the rest of its team. */
}

static void leave(const BlasLimits *usual) {
    if (team_size() == 1) return;
    blas_limits_restore(usual);
    lock_release(&gates[team_member() % GATES]);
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
    BlasLimits usual = enter();
    lapack_dsyevr(vectors ? "V" : "N", lowest == 1 ? "A" : "I", "L", &n, eigen->copy, &n, &zero, &zero, &lowest, &n,
                  &zero, &found, eigen->values, vectors ? vectors : &unused, &n, eigen->integers + integer_work,
                  eigen->work, &work, eigen->integers, &integer_work, &info);
    leave(&usual);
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
    BlasLimits usual = enter();
    lapack_dpotrf("L", &n, eigen->copy, &n, &info);
    leave(&usual);
    eigen->calls++;
    eigen->failed |= info < 0;
    /* Not every dpotrf takes a NaN pivot for a failure; a NaN anywhere reaches the last one. */
    return info == 0 && eigen->copy[(size_t)n * n - 1] > 0;
}

/* A float32 factor of A = (1 − δ)I − Σ / t is exact for a matrix that differs by (n + 2) ε/2 √(A_ii A_jj) in each entry,
   the rounding of A included. With A_ii ≤ 2 that is under δ = n (n + 2) ε in norm, and half of it if Σ_ii ≥ 0. */
int eigen_far_below(Eigen *eigen, const Matrix *matrix, const int *variables, int n, double t) {
    float *lower = (float *)eigen->copy;
    double share = 1 - n * (n + 2.0) * FLT_EPSILON, inverse = -1 / t;
    int info = 0;
    if (!(t > 1e-6 * matrix->magnitude && t > 1e-290)) return 0;
    for (size_t a = 0; a < (size_t)n; a++) {
        const double *row = matrix->row[variables[a]];
        if (row[variables[a]] < -t / 2) return 0;
        for (size_t b = a; b < (size_t)n; b++) lower[a * n + b] = (float)(row[variables[b]] * inverse);
        lower[a * n + a] = (float)(share + row[variables[a]] * inverse);
    }
    BlasLimits usual = enter();
    lapack_spotrf("L", &n, lower, &n, &info);
    leave(&usual);
    eigen->calls++;
    return info == 0 && lower[(size_t)n * n - 1] > 0;
}

void blas_products(const float *left, int n_left, int left_stride, const float *right, int n_right, int right_stride,
                   int depth, float *out, int out_stride) {
    float one = 1, zero = 0;
    BlasLimits usual = enter();
    blas_sgemm("T", "N", &n_right, &n_left, &depth, &one, (float *)right, &right_stride, (float *)left, &left_stride,
               &zero, out, &out_stride);
    leave(&usual);
}

void blas_gram(const float *rows, int side, int stride, int depth, int of_columns, float *out) {
    float one = 1, zero = 0;
    BlasLimits usual = enter();
    blas_ssyrk("U", of_columns ? "N" : "T", &side, &depth, &one, (float *)rows, &stride, &zero, out, &side);
    leave(&usual);
}
