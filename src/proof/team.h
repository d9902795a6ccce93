/* The provers of one claim, and the subtrees that wait for them.

   Supports are divided by their heaviest pair. Each listed pair is a subtree, capped at its own |Σ_ij|. One more
   subtree, capped at `cap`, has the supports without any listed pair; so every pair above `cap` must be listed. With a
   negative `cap` that one is left out, for a caller that gives subtrees of its own. */
#ifndef SSPCA_TEAM_H
#define SSPCA_TEAM_H

#include "prover.h"

typedef struct {
    Claim claim;
    int n_provers, may_branch;
    Prover **provers;
    Subtree *given; /* branches that provers gave away */
    int n_given, room;
    const int *pairs; /* n_pairs × 2 */
    int64_t n_pairs, next_pair;
    Lock lock;
} Team;

/* The whole test takes up to `first_capacity` variables in prover 0, which takes the root, and else `capacity`. */
void team_init(Team *team, Arena *arena, int n_provers, int first_capacity, int capacity);

/* Set the claim to "no support exceeds `bound`". It may only rise between one `team_begin` and the next. */
void team_claim(Team *team, double bound);
void team_begin(Team *team, double cap, const int *pairs, int64_t n_pairs, int may_branch);

/* On one thread, between runs: have branches ready for provers that run out. */
void team_share(Team *team);

/* On each thread: run one prover until it is stuck or out of subtrees or rows, has done `work`, or passes `deadline`. */
void team_run(Team *team, int member, int64_t work, double deadline);

int team_is_done(const Team *team);

#endif
