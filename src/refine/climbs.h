/* The climbs of one refinement, and what happens to them between two rounds: those that have met are merged, the
   worst are dropped, and the phase moves on. sspca/solver/search/policy.py decides every number. */
#ifndef SSPCA_CLIMBS_H
#define SSPCA_CLIMBS_H

#include "../platform.h"

/* The numbers are part of the checkpoint format. */
typedef enum { WALKING, ASCENDING, POLISHING, FINISHED } ClimbPhase;

/* The fields of `Plan` in policy.py, which describes them. */
typedef struct {
    int k, set_size, walk_moves, n_ascending, ascent_steps, ascent_rounds, least_kept, n_polished, polish_moves;
    int polish_rounds, swap_tries, local_moves;
    double polished_share;
} ClimbPlan;

typedef struct {
    double value; /* about λ₁ of the support, or −∞ before the first round */
    int is_moving;
} Standing;

/* The best first, once a round has been made. */
typedef struct {
    ClimbPhase phase;
    int n_rounds; /* in this phase */
    int count;
    int *supports;   /* count × k, each ascending. Before the first round a variable may stand there many times. */
    double *vectors; /* count × k */
    Standing *standings;
} Climbs;

typedef struct {
    double value;
    int climb;
} Rank;

/* A round reads `before` and writes `after`, so that `before` is always fit to be saved. */
typedef struct {
    ClimbPlan plan;
    Climbs before, after;
    Rank *ranks;
    int *slots; /* a hash table of supports */
} Rounds;

/* The caller then fills `before`, whose `count` is set here. */
void rounds_init(Rounds *rounds, Arena *arena, ClimbPlan plan, int count);

void climbs_copy(Climbs *to, int place, const Climbs *from, int climb, int k);

/* Make `before` from `after`, in which every climb that was moving has had its turn. */
void rounds_end(Rounds *rounds);

#endif
