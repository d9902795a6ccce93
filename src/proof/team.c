#include "team.h"

enum {
    GIVEN_EACH = 3,       /* branches kept waiting for each prover */
    FROM_CALLER = 32,     /* more places, for subtrees that the caller adds */
    CLOCK_WORK = 1 << 14, /* between two looks at the clock */
};

void team_init(Team *team, Arena *arena, int n_provers, int first_capacity, int capacity) {
    team->n_provers = n_provers;
    team->room = GIVEN_EACH * n_provers + FROM_CALLER;
    team->provers = TAKE(arena, n_provers, Prover *);
    team->given = TAKE(arena, team->room, Subtree);
    for (int member = 0; !arena->failed && member < n_provers; member++) {
        Prover *prover = team->provers[member] = TAKE(arena, 1, Prover);
        if (prover) prover_init(prover, arena, &team->claim, member ? capacity : first_capacity);
    }
    for (int at = 0; !arena->failed && at < team->room; at++) {
        team->given[at].included = TAKE(arena, team->claim.k, int);
        team->given[at].is_free = TAKE(arena, team->claim.matrix->p, char);
    }
}

void team_claim(Team *team, double bound) {
    const Matrix *matrix = team->claim.matrix;
    team->claim.margin = rounding_margin(team->claim.k, bound, matrix->magnitude) * matrix->scale;
    team->claim.t = bound * matrix->scale - team->claim.margin;
    for (int member = 0; member < team->n_provers; member++) prover_refactor(team->provers[member]);
}

void team_begin(Team *team, double cap, const int *pairs, int64_t n_pairs, int may_branch) {
    Subtree rest = {.cap = cap};
    team->pairs = pairs;
    team->n_pairs = n_pairs;
    team->next_pair = team->n_given = 0;
    team->may_branch = may_branch;
    for (int member = 0; member < team->n_provers; member++) {
        team->provers[member]->phase = IDLE;
        team->provers[member]->work_until_whole = 0;
    }
    if (cap >= 0) prover_begin(team->provers[0], &rest, may_branch);
}

void team_share(Team *team) {
    int room = GIVEN_EACH * team->n_provers;
    if (team->n_provers == 1 || team->next_pair < team->n_pairs) return;
    for (int before = -1; before < team->n_given;) {
        before = team->n_given;
        for (int member = 0; member < team->n_provers && team->n_given < room; member++)
            team->n_given += prover_give(team->provers[member], &team->given[team->n_given]);
    }
}

static void take_subtree(Team *team, Prover *prover) {
    const Matrix *matrix = team->claim.matrix;
    lock_take(&team->lock);
    if (team->n_given > 0) {
        prover_begin(prover, &team->given[--team->n_given], team->may_branch);
    } else if (team->next_pair < team->n_pairs) {
        int pair[2] = {team->pairs[2 * team->next_pair], team->pairs[2 * team->next_pair + 1]};
        /* Raised a little, because other subtrees may have been closed on a machine that rounds Σ otherwise. */
        double cap = fabs(matrix->row[pair[0]][pair[1]] * matrix->scale) + 1e-12;
        Subtree subtree = {.cap = cap, .depth = 2, .included = pair};
        team->next_pair++;
        prover_begin(prover, &subtree, team->may_branch);
    }
    lock_release(&team->lock);
}

static int lacks_rows(const Team *team, const Prover *prover) {
    const int *needed = NULL;
    for (int a = prover_needs(prover, &needed); a-- > 0;)
        if (!team->claim.matrix->row[needed[a]]) return 1;
    return 0;
}

void team_run(Team *team, int member, int64_t work, double deadline) {
    Prover *prover = team->provers[member];
    for (int64_t until = prover->work + work, look = prover->work + CLOCK_WORK; prover->work < until;) {
        if (prover->phase == IDLE) take_subtree(team, prover);
        if (prover->phase == IDLE || prover->phase == WITNESS || prover->phase == GAVE_UP) return;
        if (!team->claim.has_all_rows && lacks_rows(team, prover)) return;
        prover_step(prover);
        if (prover->work < look) continue;
        if (clock_now() > deadline) return;
        look = prover->work + CLOCK_WORK;
    }
}

int team_is_done(const Team *team) {
    for (int member = 0; member < team->n_provers; member++)
        if (team->provers[member]->phase != IDLE) return 0;
    return team->n_given == 0 && team->next_pair == team->n_pairs;
}
