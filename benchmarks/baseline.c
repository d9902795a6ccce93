/* The plain baseline that speeds are ratios to. For each seed, in lexicographic order: float64 sums of its rows of
   |Σ|, the top m by insertion, and dsyevr on the result. No screens, no vectors by hand, no threads. */
#include <math.h>
#include <stdlib.h>

#define MOST 64

typedef void Dsyevr(char *, char *, char *, int *, double *, int *, double *, double *, int *, int *, double *, int *,
                    double *, double *, int *, int *, double *, int *, int *, int *, int *);

static double lambda1(Dsyevr *dsyevr, const double *sigma, long p, const int *chosen, int k) {
    double a[MOST * MOST], w[MOST], z[MOST], work[40 * MOST], none = 0;
    int isuppz[2 * MOST], iwork[12 * MOST], n_work = 40 * MOST, n_iwork = 12 * MOST, m = 0, info = 0;
    for (int column = 0; column < k; column++) {
        const double *row = sigma + chosen[column] * p;
        for (int at = 0; at <= column; at++) a[column * k + at] = row[chosen[at]];
    }
    dsyevr("N", "I", "U", &k, a, &k, &none, &none, &k, &k, &none, &m, w, z, &k, isuppz, work, &n_work, iwork, &n_iwork,
           &info);
    return m == 1 && !info ? w[0] : -INFINITY;
}

static void fill_up(const double *sigma, long p, int *chosen, int kstar, int k, double *sums) {
    double held[MOST];
    for (long i = 0; i < p; i++) sums[i] = 0;
    for (int s = 0; s < kstar; s++) {
        const double *row = sigma + chosen[s] * p;
        for (long i = 0; i < p; i++) sums[i] += fabs(row[i]);
    }
    for (int s = 0; s < kstar; s++) sums[chosen[s]] = -1;
    for (int place = kstar; place < k; place++) held[place] = -1;
    for (int i = 0; i < p; i++)
        if (sums[i] > held[k - 1]) {
            int place = k - 1;
            while (place > kstar && sums[i] > held[place - 1]) {
                held[place] = held[place - 1];
                chosen[place] = chosen[place - 1];
                place--;
            }
            held[place] = sums[i];
            chosen[place] = i;
        }
}

/* The best λ₁ of the first n_seeds seeds, which must exist. Needs 1 <= kstar < k <= MOST. */
double baseline(Dsyevr *dsyevr, const double *sigma, long p, int k, int kstar, long n_seeds) {
    double best = -INFINITY, *sums = malloc(p * sizeof *sums);
    int chosen[MOST];
    if (!sums) return NAN;
    for (int s = 0; s < kstar; s++) chosen[s] = s;
    for (long done = 0; done < n_seeds; done++) {
        fill_up(sigma, p, chosen, kstar, k, sums);
        double value = lambda1(dsyevr, sigma, p, chosen, k);
        if (value > best) best = value;
        int moving = kstar - 1;
        while (moving > 0 && chosen[moving] + kstar - moving == p) moving--;
        chosen[moving]++;
        while (++moving < kstar) chosen[moving] = chosen[moving - 1] + 1;
    }
    free(sums);
    return best;
}
