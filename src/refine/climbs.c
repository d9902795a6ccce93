#include "climbs.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "../matrix.h"

enum { SLOTS_EACH = 3, CROWD = 64 };

static Climbs new_climbs(Arena *arena, int count, size_t k) {
    return (Climbs){.count = count, .supports = TAKE(arena, count * k, int), .vectors = TAKE(arena, count * k, double),
                    .standings = TAKE(arena, count, Standing)};
}

void rounds_init(Rounds *rounds, Arena *arena, ClimbPlan plan, int count) {
    rounds->plan = plan;
    rounds->before = new_climbs(arena, count, (size_t)plan.k);
    rounds->after = new_climbs(arena, count, (size_t)plan.k);
    rounds->ranks = TAKE(arena, count, Rank);
    rounds->slots = TAKE(arena, (size_t)SLOTS_EACH * count, int);
}

void climbs_copy(Climbs *to, int place, const Climbs *from, int climb, int k) {
    memcpy(to->supports + (size_t)place * k, from->supports + (size_t)climb * k, (size_t)k * sizeof(int));
    memcpy(to->vectors + (size_t)place * k, from->vectors + (size_t)climb * k, (size_t)k * sizeof(double));
    to->standings[place] = from->standings[climb];
}

/* Put one climb for each distinct support in `ranks`: that of the highest value. Returns their count. */
static int merge(Rounds *rounds, int count) {
    const Climbs *climbs = &rounds->after;
    size_t k = (size_t)rounds->plan.k, n_slots = (size_t)SLOTS_EACH * count;
    int n_distinct = 0, *slots = rounds->slots;
    for (size_t slot = 0; slot < n_slots; slot++) slots[slot] = -1;
    for (int climb = 0; climb < count; climb++) {
        const int *support = climbs->supports + climb * k;
        size_t slot = (size_t)(hash_variables(support, (int)k) >> 32) % n_slots;
        while (slots[slot] >= 0 &&
               memcmp(support, climbs->supports + rounds->ranks[slots[slot]].climb * k, k * sizeof *support) != 0)
            slot = (slot + 1) % n_slots;
        Standing own = climbs->standings[climb];
        if (slots[slot] < 0) {
            rounds->ranks[slots[slot] = n_distinct++] = (Rank){own.value, climb};
            continue;
        }
        Rank *rank = rounds->ranks + slots[slot];
        Standing other = climbs->standings[rank->climb];
        if (own.value > other.value) *rank = (Rank){own.value, climb};
        climbs->standings[rank->climb] = (Standing){rank->value, own.is_moving && other.is_moving};
    }
    return n_distinct;
}

static int best_first(const void *left, const void *right) {
    const Rank *a = left, *b = right;
    return a->value != b->value ? (a->value > b->value ? -1 : 1) : a->climb - b->climb;
}

/* How many climbs go on from a round that had `count`. */
static int n_kept(const ClimbPlan *plan, ClimbPhase phase, int count) {
    if (phase == WALKING) return plan->n_ascending;
    return phase == ASCENDING ? LARGER(plan->least_kept, count / (count > CROWD ? 4 : 2)) : count;
}

static int is_phase_over(const ClimbPlan *plan, const Climbs *climbs) {
    int is_any_moving = 0;
    for (int climb = 0; climb < climbs->count; climb++) is_any_moving |= climbs->standings[climb].is_moving;
    return !is_any_moving || climbs->n_rounds >= (climbs->phase == ASCENDING ? plan->ascent_rounds : plan->polish_rounds);
}

static void begin_next_phase(const ClimbPlan *plan, Climbs *climbs) {
    climbs->phase++;
    climbs->n_rounds = 0;
    if (climbs->phase == POLISHING) {
        double best = climbs->standings[0].value, floor = best - (1 - plan->polished_share) * fabs(best);
        climbs->count = SMALLER(climbs->count, plan->n_polished);
        while (climbs->count > 1 && climbs->standings[climbs->count - 1].value < floor) climbs->count--;
    }
    for (int climb = 0; climb < climbs->count; climb++) climbs->standings[climb].is_moving = climbs->phase != FINISHED;
}

void rounds_end(Rounds *rounds) {
    const ClimbPlan *plan = &rounds->plan;
    Climbs *climbs = &rounds->before;
    for (int climb = 0; climb < climbs->count; climb++)
        if (!climbs->standings[climb].is_moving) climbs_copy(&rounds->after, climb, climbs, climb, plan->k);
    int n_distinct = merge(rounds, climbs->count);
    qsort(rounds->ranks, (size_t)n_distinct, sizeof(Rank), best_first);
    climbs->count = SMALLER(n_distinct, n_kept(plan, climbs->phase, climbs->count));
    for (int place = 0; place < climbs->count; place++)
        climbs_copy(climbs, place, &rounds->after, rounds->ranks[place].climb, plan->k);
    climbs->n_rounds++;
    if (is_phase_over(plan, climbs)) begin_next_phase(plan, climbs);
}
