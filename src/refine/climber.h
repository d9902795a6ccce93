/* One climb's turn in a round: a walk, some steps of the ascent, or polishing, as the phase says. */
#ifndef SSPCA_CLIMBER_H
#define SSPCA_CLIMBER_H

#include "ascent.h"
#include "climbs.h"
#include "polish.h"
#include "walk.h"

/* One thread's scratch. */
typedef struct {
    const Source *source;
    Rounds *rounds;
    WorkingSet set;
    Ascender ascender;
    Polisher polisher;
    Walker walker;       /* among all the variables */
    Walker local_walker; /* within the working set */
    Int16Copy local_table;
    int *variables, *walked;
    double *walked_x;
    int64_t n_turns[FINISHED]; /* in each phase */
} Climber;

/* `table` is the 16-bit copy of all of Σ. It may be NULL, unless the phase is WALKING. */
void climber_init(Climber *climber, Arena *arena, const Source *source, Rounds *rounds, const Int16Copy *table);

/* Take this climb from the rounds' `before` to their `after`. `variables` are those of its working set, and `block`
   is Σ on them. Each is NULL if the climber is to get it from the source. */
void take_turn(Climber *climber, int climb, const int *variables, const double *block);

#endif
