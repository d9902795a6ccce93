#include "prover.h"

#include <string.h>

enum { WHOLE_SHARE = 16 }; /* failed whole tests may take one part in this many of the work */

void prover_init(Prover *prover, Arena *arena, const Claim *claim, int whole_capacity) {
    node_init(&prover->node, arena, claim);
    bound_init(&prover->bound, arena, &prover->node);
    whole_init(&prover->whole, arena, whole_capacity);
    prover->weights = TAKE(arena, prover->node.stride * WEIGHT_DEPTHS, double);
    prover->is_given = TAKE(arena, claim->k + 1, char);
}

void prover_begin(Prover *prover, const Subtree *subtree, int may_branch) {
    Node *node = &prover->node;
    node->cap = subtree->cap;
    node->depth = prover->root_depth = subtree->depth;
    for (int i = 0; i < node->claim->matrix->p; i++)
        node->left_at[i] = !subtree->is_free || subtree->is_free[i] ? FREE : -1;
    for (int l = 0; l < node->depth; l++) node->left_at[node->included[l] = subtree->included[l]] = l;
    prover->may_branch = may_branch;
    prover->has_weights = prover->factored = 0;
    prover->phase = FACTORING;
}

void prover_refactor(Prover *prover) {
    if (prover->phase == IDLE) return;
    prover->factored = 0;
    prover->phase = FACTORING;
}

static double *weights_at(const Prover *prover, int depth) {
    return prover->weights + SMALLER(depth - prover->root_depth, WEIGHT_DEPTHS - 1) * prover->node.stride;
}

/* The node holds no better support. Go to the nearest branch that excludes a variable which is now included. */
static void close_node(Prover *prover) {
    Node *node = &prover->node;
    do node->depth--;
    while (node->depth >= prover->root_depth && prover->is_given[node->depth]);
    prover->phase = node->depth < prover->root_depth ? IDLE : FACTORING;
    prover->factored = node->depth;
    for (int i = 0; prover->phase != IDLE && i < node->claim->matrix->p; i++)
        if (node->left_at[i] > node->depth) node->left_at[i] = FREE;
}

static void branch(Prover *prover) {
    Node *node = &prover->node;
    int depth = node->depth, chosen = prover->bound.hot[0];
    if (!prover->may_branch) {
        prover->phase = GAVE_UP;
        return;
    }
    node->included[depth] = chosen;
    node->left_at[chosen] = depth;
    prover->is_given[depth] = 0;
    memmove(weights_at(prover, depth + 1), weights_at(prover, depth), node->stride * sizeof(double));
    node->depth++;
    prover->phase = FACTORING;
}

static void enter_node(Prover *prover) {
    Node *node = &prover->node;
    int to_choose = node->claim->k - node->depth;
    prover->nodes++;
    int reaching = to_choose > 0 ? node_survey(node) : -1;
    if (reaching >= 0) {
        node->included[node->depth] = reaching;
        prover->n_witness = node->depth + 1;
        prover->phase = WITNESS;
    } else if (to_choose <= 1 || node->n_free < to_choose) {
        /* Every free variable has M_ii < t, so no one more reaches t; or too few are left to fill a support. */
        close_node(prover);
    } else {
        if (!prover->has_weights) bound_first_weights(node, weights_at(prover, node->depth));
        prover->has_weights = 1;
        bound_start(&prover->bound, node, weights_at(prover, node->depth));
        prover->phase = BOUNDING;
    }
}

static void factor_next(Prover *prover) {
    Node *node = &prover->node;
    prover->work += (int64_t)node->claim->matrix->p * (4 + prover->factored / 4);
    if (prover->factored == node->depth) {
        enter_node(prover);
    } else if (!node_factor(node, prover->factored++)) {
        prover->n_witness = prover->factored;
        prover->phase = WITNESS;
    }
}

int prover_needs(const Prover *prover, const int **variables) {
    const Node *node = &prover->node;
    switch (prover->phase) {
    case FACTORING: *variables = node->included + prover->factored; return node->depth - prover->factored;
    case BOUNDING: *variables = prover->bound.hot; return prover->bound.n_hot;
    case TESTING_WHOLE: *variables = prover->whole.variables + prover->whole.done; return 1;
    default: return 0;
    }
}

void prover_step(Prover *prover) {
    Node *node = &prover->node;
    int64_t before = prover->work;
    if (prover->phase == FACTORING) {
        factor_next(prover);
        return;
    }
    int is_whole = prover->phase == TESTING_WHOLE;
    Verdict verdict = is_whole ? whole_step(&prover->whole, node, &prover->work)
                               : bound_step(&prover->bound, node, &prover->work);
    int64_t cost = prover->work - before;
    prover->work_until_whole = LARGER(0, prover->work_until_whole + (is_whole ? WHOLE_SHARE * cost : -cost));
    if (verdict == CLOSED) {
        if (is_whole) prover->work_until_whole = 0;
        close_node(prover);
    } else if (verdict == OPEN && !is_whole && !prover->work_until_whole && node->n_free <= prover->whole.capacity) {
        whole_start(&prover->whole, node, &prover->bound);
        prover->phase = TESTING_WHOLE;
    } else if (verdict == OPEN) {
        branch(prover);
    }
}

int prover_give(Prover *prover, Subtree *subtree) {
    const Node *node = &prover->node;
    int depth = prover->root_depth;
    if (prover->phase == IDLE) return 0;
    while (depth < node->depth && prover->is_given[depth]) depth++;
    if (depth == node->depth) return 0;
    prover->is_given[depth] = 1;
    subtree->cap = node->cap;
    subtree->depth = depth;
    memcpy(subtree->included, node->included, (size_t)depth * sizeof(int));
    for (int i = 0; i < node->claim->matrix->p; i++) subtree->is_free[i] = node->left_at[i] > depth;
    return 1;
}
