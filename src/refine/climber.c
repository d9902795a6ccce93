#include "climber.h"

#include <string.h>

#include "../search/profile.h"

#define LEAST_GAIN 1e-6 /* of a round of the ascent, as a share, for another to follow */

/* How a walk scores variables: with a free sign, or with a positive one. */
static Rule walking_rule(const Source *source, const Matrix *matrix, int k) {
    return (Rule){matrix, k, source->constraints.nonnegative ? AVG : SIGNED, 1};
}

void climber_init(Climber *climber, Arena *arena, const Source *source, Rounds *rounds, const Int16Copy *table) {
    int k = rounds->plan.k, size = rounds->plan.set_size;
    *climber = (Climber){.source = source, .rounds = rounds, .variables = TAKE(arena, size, int)};
    working_set_init(&climber->set, arena, source, size);
    ascender_init(&climber->ascender, arena, k, size);
    polisher_init(&climber->polisher, arena, k, &climber->set.block, climber->set.constraints);
    if (table) walker_init(&climber->walker, arena, walking_rule(source, source->matrix, k), table);
    if (!rounds->plan.local_moves) return;
    climber->local_table.rows = TAKE(arena, (size_t)size * padded(size), int16_t);
    climber->local_table.bonus = TAKE(arena, padded(size), int16_t);
    climber->walked = TAKE(arena, k, int);
    climber->walked_x = TAKE(arena, k, double);
    walker_init(&climber->local_walker, arena, walking_rule(source, &climber->set.block, k), &climber->local_table);
}

/* Walk from the support's first variable. Returns roughly λ₁ of the best support met, from the 16-bit copy alone. */
static double walk_from_start(Climber *climber, int *support, double *x) {
    const Source *source = climber->source;
    const Int16Copy *table = climber->walker.table;
    size_t k = (size_t)climber->rounds->plan.k;
    double *block = climber->polisher.entries, unit = source->scale / table->scale;
    walk(&climber->walker, source->constraints, 1, climber->rounds->plan.walk_moves, support, x);
    for (size_t a = 0; a < k; a++) {
        const int16_t *row = table->rows + (size_t)support[a] * padded(source->matrix->p);
        for (size_t b = 0; b < k; b++) block[a * k + b] = row[support[b]] * unit;
        block[a * k + a] = source->matrix->diagonal[support[a]] * source->scale;
    }
    /* The signs are near the eigenvector, so the fewest steps are enough to rank the walks. */
    return lanczos_top(&climber->polisher.lanczos, block, (int)k, LANCZOS_FEWEST_STEPS, x);
}

/* Walk within the working set from a polished support, polish the best one met, and move there if it is better. */
static double walk_within_set(Climber *climber, const Matrix *block, int *support, double *x, double value) {
    const ClimbPlan *plan = &climber->rounds->plan;
    Constraints constraints = climber->set.constraints;
    Rule rule = walking_rule(climber->source, block, plan->k);
    size_t k = (size_t)plan->k;
    double peak = 0;
    for (int i = 0; i < block->p; i++) peak = fmax(peak, row_peak(block, i));
    int16_copy_init(&climber->local_table, &rule, peak);
    for (int i = 0; i < block->p; i++) int16_copy_fill(&climber->local_table, block, i);
    memcpy(climber->walked, support, k * sizeof *support);
    memcpy(climber->walked_x, x, k * sizeof *x);
    walk(&climber->local_walker, constraints, plan->k, plan->local_moves, climber->walked, climber->walked_x);
    if (memcmp(climber->walked, support, k * sizeof *support) == 0) return value;
    double reached = polish(&climber->polisher, climber->walked, climber->walked_x, plan->polish_moves, 1);
    if (!(reached > value + rounding_margin(plan->k, value, block->magnitude))) return value;
    memcpy(support, climber->walked, k * sizeof *support);
    memcpy(x, climber->walked_x, k * sizeof *x);
    return reached;
}

static double polish_in_set(Climber *climber, int *support, double *x, int has_vector) {
    const ClimbPlan *plan = &climber->rounds->plan;
    const Matrix *block = working_set_block(&climber->set);
    if (!has_vector) first_vector(&climber->polisher, support, x);
    double value = polish(&climber->polisher, support, x, plan->polish_moves, plan->swap_tries);
    return plan->local_moves && has_vector ? walk_within_set(climber, block, support, x, value) : value;
}

void take_turn(Climber *climber, int climb, const int *variables, const double *block) {
    Rounds *rounds = climber->rounds;
    size_t k = (size_t)rounds->plan.k;
    ClimbPhase phase = rounds->before.phase;
    int *support = rounds->after.supports + climb * k;
    double *x = rounds->after.vectors + climb * k, earlier = rounds->before.standings[climb].value;
    Standing *standing = rounds->after.standings + climb;
    climbs_copy(&rounds->after, climb, &rounds->before, climb, (int)k);
    climber->n_turns[phase]++;
    if (phase == WALKING) {
        standing->value = walk_from_start(climber, support, x) / climber->source->scale;
        standing->is_moving = 0;
        return;
    }
    if (!variables) {
        choose_by_rows(&climber->set, support, x, (int)k, climber->variables);
        variables = climber->variables;
    }
    int is_first = earlier == -INFINITY;
    working_set_open(&climber->set, variables, block, support, (int)k);
    double value = phase == ASCENDING ? ascend(&climber->ascender, &climber->set, support, x, rounds->plan.ascent_steps)
                                      : polish_in_set(climber, support, x, !is_first);
    for (size_t a = 0; a < k; a++) support[a] = variables[support[a]];
    standing->value = value / climber->source->scale;
    /* A support that has moved has another working set now. So has one that came without a vector. */
    int has_moved = memcmp(support, rounds->before.supports + climb * k, k * sizeof *support) != 0;
    int has_gained = phase == POLISHING || standing->value > earlier + LEAST_GAIN * fabs(earlier);
    standing->is_moving = is_first || (has_moved && has_gained);
}
