#include "walk.h"

#include <limits.h>
#include <string.h>

enum { LONGEST_WAIT = 64 };

void walker_init(Walker *walker, Arena *arena, Rule rule, const Int16Copy *table) {
    *walker = (Walker){.table = table, .p = rule.matrix->p, .k = rule.k};
    walker->sums = int16_sums(arena, &rule);
    walker->members = TAKE(arena, rule.k, Member);
    walker->best = TAKE(arena, rule.k, Member);
    walker->dropped = TAKE(arena, LONGEST_WAIT, int);
    walker->close = TAKE(arena, padded(walker->p), int);
}

/* Add a multiple of a variable's row to the sums. Returns the highest score. */
static int add_row(Walker *walker, int variable, int sign) {
    const int16_t *row = walker->table->rows + (size_t)variable * walker->sums.width;
    return kernels->int16_step(&walker->sums, walker->sums.sum, row, sign, row);
}

/* Half of what a member adds to σᵀΣσ. */
INLINE int worth(const Walker *walker, const Member *member) {
    return member->sign * walker->sums.sum[member->variable] + walker->table->bonus[member->variable];
}

/* The member of least worth among those that entered before this move, or NULL. */
static Member *weakest(Walker *walker, int before) {
    uint32_t least = UINT32_MAX;
    for (int a = 0; a < walker->k; a++) {
        const Member *member = walker->members + a;
        uint32_t key = (uint32_t)(worth(walker, member) + 65536) << 12 | (uint32_t)a;
        key |= 0 - (uint32_t)(member->since >= before);
        least = SMALLER(least, key);
    }
    return least == UINT32_MAX ? NULL : walker->members + (least & 4095);
}

/* The first variable with this score, which is the highest. */
static int strongest(Walker *walker, int highest) {
    kernels->int16_above(&walker->sums, highest - 1, walker->close);
    return walker->close[0];
}

/* Make i a member, with this sign; or, if that is 0, with the one that suits the others. Returns the highest score. */
static int enter(Walker *walker, Member *member, int i, int sign, int since) {
    Int16Sums *sums = &walker->sums;
    if (sign == 0) sign = sums->sum[i] < 0 ? -1 : 1;
    *member = (Member){i, sums->criterion == SIGNED ? sign : 1, since};
    walker->height += worth(walker, member);
    sums->bonus[i] = int16_barred(sums->criterion);
    return add_row(walker, i, member->sign);
}

/* An included variable counts as having entered in the far future, so it is always too new to be dropped. */
static void grow(Walker *walker, Constraints constraints, const int *given, const double *x, int n_given) {
    Int16Sums *sums = &walker->sums;
    Member *member = walker->members, *end = member + walker->k;
    int highest = 0;
    memset(sums->sum, 0, (size_t)sums->width * sizeof *sums->sum);
    memcpy(sums->bonus, walker->table->bonus, (size_t)sums->width * sizeof *sums->bonus);
    walker->height = 0;
    for (int a = 0; a < n_given; a++) {
        int since = is_included(&constraints, given[a]) ? INT_MAX : INT_MIN;
        highest = enter(walker, member++, given[a], x[a] < 0 ? -1 : 1, since);
    }
    for (const int *i = constraints.included; member < end && i < constraints.included + constraints.n_included; i++)
        if (sums->bonus[*i] != int16_barred(sums->criterion)) highest = enter(walker, member++, *i, 0, INT_MAX);
    while (member < end) highest = enter(walker, member++, strongest(walker, highest), 0, INT_MIN);
}

void walk(Walker *walker, Constraints constraints, int n_given, int moves, int *support, double *x) {
    int k = walker->k, k_free = k - constraints.n_included, best = INT_MIN;
    /* A dropped variable is barred for `wait` moves, and a new one stays for a varying number under `stay`. */
    int wait = SMALLER(SMALLER(8 + 2 * k_free / 5, LONGEST_WAIT), walker->p - k), stay = 2 + k_free * 7 / 15;
    uint32_t noise = (uint32_t)support[0];
    grow(walker, constraints, support, x, n_given);
    for (int move = 0;; move++) {
        if (walker->height > best) {
            best = walker->height;
            memcpy(walker->best, walker->members, (size_t)k * sizeof(Member));
        }
        noise = noise * 1664525u + 1013904223u;
        Member *member = move < moves ? weakest(walker, move - (int)((noise >> 16) * (uint32_t)stay >> 16)) : NULL;
        if (!member) break;
        int *dropped = walker->dropped + move % wait;
        if (move >= wait) walker->sums.bonus[*dropped] = walker->table->bonus[*dropped];
        *dropped = member->variable;
        walker->height -= worth(walker, member);
        enter(walker, member, strongest(walker, add_row(walker, member->variable, -member->sign)), 0, move);
    }
    /* The sign rides in the lowest bit while the variables are sorted. */
    for (int a = 0; a < k; a++) support[a] = 2 * walker->best[a].variable + (walker->best[a].sign < 0);
    sort_variables(support, k);
    for (int a = 0; a < k; a++) x[a] = support[a] % 2 ? -1 : 1, support[a] /= 2;
}
