#include "by_sample.h"

enum {
    MOST_SHARING = 20, /* entries of the block in a typical entry's sample */
    FEW_TERMS = 16     /* of a run: their sums are quicker to find again than all sums are to add */
};
_Static_assert((SUM_RUN & (SUM_RUN - 1)) == 0, "a run ends where a sample's low bits are all set");

int by_sample_fill(BySample *block, const Columns *columns, const int *variables, int count) {
    /* A counting sort. next[s] is where sample s's next entry goes, and ends as the start of the sample after. */
    int64_t *next = block->starts + 1;
    block->count = count;
    for (int l = 0; l < count; l++)
        for (int64_t at = columns->starts[variables[l]]; at < columns->ends[variables[l]]; at++)
            next[columns->samples[at] + 1]++;
    int64_t squares = 0;
    for (int s = 0; s < columns->n; s++) {
        squares += next[s + 1] * next[s + 1];
        next[s + 1] += next[s];
    }
    if (squares > MOST_SHARING * next[columns->n]) return 0;
    for (int l = 0; l < count; l++) {
        int j = variables[l];
        for (int64_t at = columns->starts[j]; at < columns->ends[j]; at++) {
            int64_t to = next[columns->samples[at]]++;
            block->places[to] = (uint8_t)l;
            block->values[to] = columns->values[at];
        }
        for (int r = 0; r < columns->rank; r++)
            block->parts[r * TILE + l] = columns->parts[(size_t)j * columns->rank + r];
    }
    return 1;
}

INLINE void end_run(SampleSums *sums, int l) {
    sums->total[l] += sums->run[l];
    sums->run[l] = 0;
}

void by_sample_multiply(const BySample *block, const Columns *columns, int j, SampleSums *restrict sums, float *out) {
    const int64_t *starts = block->starts;
    const int *samples = columns->samples, count = block->count;
    for (int64_t at = columns->starts[j], end = columns->ends[j]; at < end;) {
        int64_t first = at, n_terms = 0;
        for (int last = samples[at] | (SUM_RUN - 1); at < end && samples[at] <= last; at++) {
            int64_t other = starts[samples[at]], stop = starts[samples[at] + 1];
            float value = columns->values[at];
            for (n_terms += stop - other; other < stop; other++)
                sums->run[block->places[other]] += value * block->values[other];
        }
        if (at == end) break; /* The last run is added below. */
        if (n_terms > FEW_TERMS) {
            for (int l = 0; l < count; l++) end_run(sums, l);
            continue;
        }
        for (; first < at; first++)
            for (int64_t other = starts[samples[first]]; other < starts[samples[first] + 1]; other++)
                end_run(sums, block->places[other]);
    }
    const float *own = columns->parts + (size_t)j * columns->rank;
    const double *parts = block->parts;
    for (int r = 1; r < columns->rank; r++, own++, parts += TILE)
        for (int l = 0; l < count; l++) sums->taken[l] += *own * parts[l];
    double last_part = *own;
    for (int l = 0; l < count; l++) {
        out[l] = (float)((sums->total[l] + sums->run[l]) - (sums->taken[l] + last_part * parts[l]));
        sums->run[l] = 0, sums->total[l] = 0, sums->taken[l] = 0;
    }
}
