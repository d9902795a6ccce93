#include "node.h"

#include <string.h>

void node_init(Node *node, Arena *arena, const Claim *claim) {
    int p = claim->matrix->p;
    *node = (Node){.claim = claim, .stride = (size_t)(p / ROW_BLOCK + 1) * ROW_BLOCK};
    node->included = TAKE(arena, claim->k + 1, int);
    node->left_at = TAKE(arena, node->stride, int);
    node->factors = TAKE(arena, node->stride * claim->k, double);
    node->room = TAKE(arena, node->stride, double);
    node->norm = TAKE(arena, node->stride, double);
    node->free = TAKE(arena, p, int);
}

int node_factor(Node *node, int l) {
    const Matrix *matrix = node->claim->matrix;
    int p = matrix->p, j = node->included[l];
    const double *row = matrix->row[j];
    double *factor = node->factors + l * node->stride;
    for (int i = 0; i < p; i++) factor[i] = row[i] * matrix->scale;
    for (int i = 0; i < p; i++)
        if (fabs(factor[i]) > node->cap && node->left_at[i] == FREE) node->left_at[i] = l + 1;
    for (const double *earlier = node->factors; earlier < factor; earlier += node->stride)
        kernels->add_row(factor, earlier, p, earlier[j], SIGNED);
    double pivot = node->claim->t - factor[j];
    if (!(pivot > 0)) return 0;
    double inverse = 1 / sqrt(pivot);
    /* Variables that are out get zeros: nothing bounds their entries, which could overflow. */
    for (int i = 0; i < p; i++) factor[i] = node->left_at[i] > l ? factor[i] * inverse : 0;
    factor[j] = 0;
    return 1;
}

int node_survey(Node *node) {
    const Matrix *matrix = node->claim->matrix;
    int p = matrix->p, n = 0, tightest = -1;
    double *norm = node->norm, *room = node->room, least = INFINITY, t = node->claim->t, scale = matrix->scale;
    memset(norm, 0, (size_t)p * sizeof *norm);
    for (int l = 0; l < node->depth; l++) {
        const double *factor = node->factors + l * node->stride;
        for (int i = 0; i < p; i++) norm[i] += factor[i] * factor[i];
    }
    for (int i = 0; i < p; i++) {
        room[i] = t - (matrix->diagonal[i] * scale + norm[i]);
        norm[i] = sqrt(norm[i]);
    }
    for (int i = 0; i < p; i++) {
        if (node->left_at[i] != FREE) continue;
        node->free[n++] = i;
        if (room[i] < least) least = room[i], tightest = i;
    }
    node->n_free = n;
    return least > 0 ? -1 : tightest;
}
