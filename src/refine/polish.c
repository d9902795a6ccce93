#include "polish.h"

#include <math.h>
#include <string.h>

#define ROUGH 1e-4 /* Residuals of an eigenvector. Its value is off by about the square. */
#define FINE 1e-9
#define TRACE 1e-100 /* keeps a start from being zero */

void polisher_init(Polisher *polisher, Arena *arena, int k, const Matrix *block, Constraints constraints) {
    int set_size = block->p;
    *polisher = (Polisher){.k = k, .block = block, .constraints = constraints};
    polisher->current = (Component){TAKE(arena, k, double), TAKE(arena, set_size, double), 0};
    polisher->entries = TAKE(arena, (size_t)k * k, double);
    polisher->variances = TAKE(arena, set_size, double);
    polisher->trial_x = TAKE(arena, k, double);
    polisher->trial = TAKE(arena, k, int);
    polisher->reached = TAKE(arena, k, int);
    truncator_init(&polisher->truncator, arena, k, set_size);
    lanczos_init(&polisher->lanczos, arena, k);
    if (constraints.nonnegative) orthant_init(&polisher->orthant, arena, k);
}

void first_vector(Polisher *polisher, const int *support, double *x) {
    matrix_block(polisher->block, support, polisher->k, polisher->entries);
    if (polisher->constraints.nonnegative) orthant_top(&polisher->orthant, polisher->entries, x);
    else lanczos_start(x, polisher->entries, polisher->k);
}

/* Bring the component to the top eigenvector of this support, from the x that it has. */
static void converge(Polisher *polisher, Component *component, const int *support, double residual) {
    double *entries = polisher->entries;
    matrix_block(polisher->block, support, polisher->k, entries);
    component->value = polisher->constraints.nonnegative
                           ? orthant_climb(&polisher->orthant, entries, residual, component->x)
                           : lanczos_top(&polisher->lanczos, entries, polisher->k, residual, component->x);
}

/* Move to the trial support if it is better than the current one, and say whether it was. */
static int try_move(Polisher *polisher) {
    const Matrix *block = polisher->block;
    Component *current = &polisher->current, next = {polisher->trial_x, current->image, 0};
    const int *trial = polisher->trial;
    size_t k = (size_t)polisher->k;
    /* Start from Σx. Where that is zero, a variable that is better alone needs a start of its own. */
    for (size_t a = 0; a < k; a++) next.x[a] = current->image[trial[a]] + 1e-6 * block->diagonal[trial[a]] + TRACE;
    converge(polisher, &next, trial, ROUGH);
    polisher->n_moves++;
    if (!(next.value > current->value + rounding_margin((int)k, current->value, block->magnitude))) return 0;
    memcpy(polisher->reached, trial, k * sizeof *trial);
    polisher->trial_x = current->x;
    *current = next;
    matrix_multiply(block, trial, current->x, (int)k, current->image);
    return 1;
}

static int try_ascent(Polisher *polisher) {
    const Matrix *block = polisher->block;
    return truncate_to_unit(&polisher->truncator, polisher->constraints, polisher->current.image, block->p,
                            polisher->trial, polisher->trial_x) > 0 &&
           memcmp(polisher->trial, polisher->reached, (size_t)polisher->k * sizeof(int)) != 0 && try_move(polisher);
}

/* A price is only a lower bound, so a few different variables get a try. */
static int try_swaps(Polisher *polisher, int n_tries) {
    allow_all_but(polisher->block, polisher->reached, polisher->k, polisher->variances);
    while (n_tries-- > 0) {
        memcpy(polisher->trial, polisher->reached, (size_t)polisher->k * sizeof(int));
        int entered = swap_best(polisher->block, polisher->constraints, &polisher->current, polisher->trial,
                                polisher->k, polisher->variances);
        if (entered < 0) break;
        if (try_move(polisher)) return 1;
        bar_with_copies(polisher->block, entered, polisher->variances);
    }
    return 0;
}

double polish(Polisher *polisher, int *support, double *x, int moves, int swap_tries) {
    Component *current = &polisher->current;
    size_t k = (size_t)polisher->k;
    memcpy(current->x, x, k * sizeof *x);
    converge(polisher, current, support, FINE);
    matrix_multiply(polisher->block, support, current->x, (int)k, current->image);
    memcpy(x, current->x, k * sizeof *x);
    memcpy(polisher->reached, support, k * sizeof *support);
    double value = current->value;
    while (moves > 0 && (try_ascent(polisher) || try_swaps(polisher, swap_tries))) moves--;
    if (current->value == value) return value;
    converge(polisher, current, polisher->reached, FINE);
    memcpy(support, polisher->reached, k * sizeof *support);
    memcpy(x, current->x, k * sizeof *x);
    return current->value;
}
