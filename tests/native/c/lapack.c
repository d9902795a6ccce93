/* Stand-ins for the two LAPACK routines, as far as eigen.c uses them. There is no SciPy under the emulator. */
#include <stdlib.h>

#include "eigen.h"
#include "harness.h"

static void rotate(double *x, double *y, int n, double cosine, double sine) {
    for (int at = 0; at < n; at++) {
        double before = x[at];
        x[at] = cosine * before - sine * y[at];
        y[at] = sine * before + cosine * y[at];
    }
}

/* Rotate a_ij to zero. Returns 0 if it is as good as zero already. */
static int annihilate(double *a, int n, int i, int j, double *vectors) {
    double off = a[i * n + j], first = a[i * n + i], second = a[j * n + j];
    if (fabs(off) <= 1e-17 * (fabs(first) + fabs(second)) + 1e-150) return 0;
    double theta = (second - first) / (2 * off), tangent = copysign(1, theta) / (fabs(theta) + sqrt(theta * theta + 1));
    double cosine = 1 / sqrt(tangent * tangent + 1), sine = tangent * cosine;
    rotate(a + i * n, a + j * n, n, cosine, sine);
    for (int l = 0; l < n; l++) a[l * n + i] = a[i * n + l], a[l * n + j] = a[j * n + l];
    a[i * n + i] = first - tangent * off;
    a[j * n + j] = second + tangent * off;
    a[i * n + j] = a[j * n + i] = 0;
    if (vectors) rotate(vectors + i * n, vectors + j * n, n, cosine, sine);
    return 1;
}

int jacobi(double *a, int n, double *vectors) {
    int top = 0;
    for (int at = 0; vectors && at < n * n; at++) vectors[at] = at % (n + 1) == 0;
    for (int rotations = 1; rotations;) {
        rotations = 0;
        for (int i = 0; i < n; i++)
            for (int j = i + 1; j < n; j++) rotations += annihilate(a, n, i, j, vectors);
    }
    for (int i = 0; i < n; i++)
        if (a[i * n + i] > a[top * n + top]) top = i;
    return top;
}

/* The top eigenpair alone. It never fails, so it is never asked for all of them. */
static void dsyevr(char *jobz, char *range, char *uplo, int *n, double *a, int *lda, double *vl, double *vu, int *il,
                   int *iu, double *abstol, int *m, double *w, double *z, int *ldz, int *isuppz, double *work,
                   int *lwork, int *iwork, int *liwork, int *info) {
    CHECK(*il == *n && *iu == *n && *lda == *n);
    double *vectors = *jobz == 'V' ? malloc((size_t)*n * *n * sizeof *vectors) : NULL;
    int top = jacobi(a, *n, vectors);
    if (vectors) memcpy(z, vectors + top * *n, *n * sizeof *z);
    free(vectors);
    *w = a[top * *n + top];
    *m = 1;
    *info = 0;
}

static void dpotrf(char *uplo, int *n, double *a, int *lda, int *info) {
    *info = 0;
    for (int j = 0; j < *n; j++) {
        double *column = a + j * *lda;
        for (const double *earlier = a; earlier < column; earlier += *lda)
            for (int i = j; i < *n; i++) column[i] -= earlier[i] * earlier[j];
        if (!(column[j] > 0)) {
            *info = j + 1;
            return;
        }
        double root = sqrt(column[j]);
        for (int i = j; i < *n; i++) column[i] /= root;
    }
}

void bind_plain_lapack(void) { lapack_bind((void *)dsyevr, (void *)dpotrf); }
