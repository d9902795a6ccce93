#include "whole.h"

void whole_init(Whole *whole, Arena *arena, int capacity) {
    whole->capacity = capacity;
    whole->variables = TAKE(arena, capacity, int);
    whole->columns = TAKE(arena, (size_t)capacity * (capacity + 1) / 2, double);
    whole->inverse = TAKE(arena, capacity, double);
    whole->entries = TAKE(arena, capacity, double);
}

void whole_start(Whole *whole, const Node *node, const Bound *bound) {
    whole->n = whole->done = 0;
    for (int a = 0; a < bound->n_hot; a++) whole->variables[whole->n++] = bound->hot[a];
    for (int a = 0; a < node->n_free; a++)
        if (bound->cold[node->free[a]] > 0) whole->variables[whole->n++] = node->free[a];
}

Verdict whole_step(Whole *whole, const Node *node, int64_t *work) {
    const Claim *claim = node->claim;
    int a = whole->done++, i = whole->variables[a];
    double *entries = whole->entries, *column = whole->columns;
    for (int b = 0; b < a; b++) {
        int j = whole->variables[b];
        entries[b] = claim->matrix->row[i][j] * claim->matrix->scale;
        for (int l = 0; l < node->depth; l++)
            entries[b] += node->factors[l * node->stride + i] * node->factors[l * node->stride + j];
    }
    /* Sums here have up to n more terms than the claim's margin allows for. */
    double pivot = node->room[i] - claim->margin * whole->n / (claim->k + 2);
    for (int b = 0; b < a; column += whole->n - 1 - b, b++) {
        double factor = entries[b] * whole->inverse[b];
        column[a - b - 1] = factor;
        pivot -= factor * factor;
        kernels->add_row(entries + b + 1, column, a - b - 1, factor, SIGNED);
    }
    *work += 16 + (int64_t)a * (a / 8 + node->depth + 12);
    if (!(pivot > 0)) return OPEN;
    whole->inverse[a] = 1 / sqrt(pivot);
    return whole->done == whole->n ? CLOSED : UNFINISHED;
}
