#include "partners.h"

#include "../select.h"

_Static_assert((int)TILE == (int)MOST_PAIRED, "the byte kernel takes a whole tile");

enum {
    /* If eight bits pass more than one pair in so many, BLAS on the whole tile is quicker than a product for each. */
    PASSING_SHARE = 4,
    LONGEST_PAUSE = 31 /* in tiles */
};

INLINE Partner as_partner(float key, int variable, float product) {
    uint32_t bits;
    memcpy(&bits, &key, sizeof bits);
    return (Partner)bits << 32 | ((uint32_t)INT32_MAX - (uint32_t)variable) << 1 | (product < 0);
}

void partners_init(Partners *partners, Arena *arena, int n_lists) {
    int length = partners->length;
    partners->capacity = length + LARGER(16, SMALLER(length, 64 + length / 4));
    partners->entries = TAKE(arena, (size_t)n_lists * partners->capacity, Partner);
    partners->sizes = TAKE(arena, n_lists, int);
    partners->floors = TAKE(arena, n_lists, Partner);
    partners->bars = TAKE(arena, n_lists, float);
}

void partners_restart(Partners *partners, int list, float bar) {
    partners->sizes[list] = 0;
    partners->floors[list] = as_partner(bar, INT32_MAX, 0);
    partners->bars[list] = bar;
}

Partner *partners_finish(Partners *partners, int list) {
    Partner *entries = partners->entries + (size_t)list * partners->capacity;
    if (partners->sizes[list] >= partners->length) {
        select_largest(entries, partners->sizes[list], partners->length);
        partners->sizes[list] = partners->length;
        partners->floors[list] = entries[partners->length - 1];
        partners->bars[list] = partner_key(partners->floors[list]);
    }
    return entries;
}

INLINE Partner *next_entry(const Partners *partners, int list) {
    return partners->entries + (size_t)list * partners->capacity + partners->sizes[list];
}

INLINE void push(Partners *partners, int list, Partner partner) {
    if (partner <= partners->floors[list]) return;
    *next_entry(partners, list) = partner;
    if (++partners->sizes[list] == partners->capacity) partners_finish(partners, list);
}

void partners_offer_to_zero(Partners *partners, int list, int own, const int *variables, int count) {
    for (int at = 0; at < count; at++) {
        float key = partners->offsets ? partners->offsets[variables[at]] : 0;
        if (key >= 0 && variables[at] != own) push(partners, list, as_partner(key, variables[at], 0));
    }
}

void meeter_init(Meeter *meeter, Arena *arena, const Partners *partners, const Columns *columns, int keeps_own) {
    int height = columns->dense ? TILE : MOST_LANES;
    multiplier_init(&meeter->multiplier, arena, columns, 0, 1);
    meeter->tile = TAKE(arena, height * TILE, float);
    meeter->places = TAKE(arena, height * TILE / PASSING_SHARE + LANES, int);
    meeter->sums = TAKE(arena, 1, SampleSums);
    meeter->left = TAKE(arena, 1, Side);
    meeter->right = TAKE(arena, 1, Side);
    meeter->own = (Partners){.length = partners->length, .offsets = partners->offsets, .by_sign = partners->by_sign};
    if (keeps_own) partners_init(&meeter->own, arena, TILE);
}

void meeter_borrow(Meeter *meeter, const Left *left) {
    memset(meeter->own.sizes, 0, (size_t)left->count * sizeof(int));
    memcpy(meeter->own.floors, left->lists->floors + left->first_list, (size_t)left->count * sizeof(Partner));
    memcpy(meeter->own.bars, left->lists->bars + left->first_list, (size_t)left->count * sizeof(float));
}

void meeter_hand_in(Meeter *meeter, const Left *left, int l) {
    const Partner *entries = meeter->own.entries + (size_t)l * meeter->own.capacity;
    for (int at = 0; at < meeter->own.sizes[l]; at++) push(left->lists, left->first_list + l, entries[at]);
}

/* The screens compare with this, which leaves room for the rounding of a key with an offset. */
INLINE float lowered(float bar) { return bar * (1 - KEY_ROUNDING); }

static void fill_side(Side *side, const Columns *columns, const int *variables, int count, Partners *lists,
                      int first_list, int n_listed) {
    side->lists = lists, side->count = count, side->first_list = first_list;
    for (int at = 0; at < count; at++) {
        side->variables[at] = variables ? variables[at] : -1;
        side->slack[at] = variables ? columns->slack[variables[at]] : 0;
        side->offsets[at] = variables && lists->offsets ? lists->offsets[variables[at]] : 0;
        side->bars[at] = at < n_listed ? lowered(lists->bars[first_list + at]) : INFINITY;
    }
    for (int at = count; at % MOST_PANEL; at++) side->slack[at] = NAN; /* which reaches no bar */
}

INLINE float key_of(const Partners *lists, float product, float slack, float offset) {
    float size = fabsf(product) + slack;
    return lists->offsets ? size * (1 + KEY_ROUNDING / 8) + offset : size;
}

INLINE void offer(Side *side, int a, const Side *other, int b, float product) {
    float key = key_of(side->lists, product, side->slack[a] * other->slack[b], other->offsets[b]);
    if (key < side->bars[a]) return;
    push(side->lists, side->first_list + a, as_partner(key, other->variables[b], product));
    side->bars[a] = lowered(side->lists->bars[side->first_list + a]);
}

/* The a-th of one side and the b-th of the other have this product. Each is offered to the other's list. */
INLINE void offer_pair(Side *one, int a, Side *other, int b, float product) {
    if (one->variables[a] == other->variables[b]) return;
    if (one->lists->by_sign) product = LARGER(product, 0);
    offer(one, a, other, b, product);
    offer(other, b, one, a, product);
}

/* List in `places` those of the side `across` whose products with the a-th of `down` may reach a bar, if keys are up to
   `slacks` times the slack above the products. Returns their count. */
static int list_row(const Side *down, int a, const Side *across, const float *products, float slacks, int *places) {
    int whole = (across->count + LANES - 1) / LANES * LANES;
    float own_slack = slacks * down->slack[a], least[TILE];
    if (!down->lists->offsets)
        return kernels->list_reaching(products, across->slack, across->bars, whole, own_slack, down->bars[a], places);
    for (int b = 0; b < whole; b++)
        least[b] = SMALLER(down->bars[a] - across->offsets[b], across->bars[b] - down->offsets[a]);
    return kernels->list_reaching(products, across->slack, least, whole, own_slack, INFINITY, places);
}

/* Offer the pairs that the a-th of the side `down` makes with the side `across`. */
static void offer_row(Side *down, int a, Side *across, const float *products, int *places) {
    int count = list_row(down, a, across, products, 1, places);
    for (int at = 0; at < count; at++) offer_pair(down, a, across, places[at], products[places[at]]);
}

/* The same for the tile, which has a row of `stride` products for each of the side `down`. */
static void offer_tile(Meeter *meeter, Side *down, Side *across, int stride) {
    for (int a = 0; a < down->count; a++) offer_row(down, a, across, meeter->tile + a * stride, meeter->places);
}

/* Offer the tile's pairs of dense variables, each with a product of its own. That and the tile's are both within the
   slack of Σ's entry, so a key is at most three slacks above the tile's product. A fourth covers the rounding. */
static void offer_tile_multiplying_again(Meeter *meeter, const Left *left) {
    const Columns *columns = meeter->multiplier.columns;
    for (int l = 0; l < left->count; l++) {
        const float *lefts[TILE], *rights[TILE];
        float *products = meeter->tile + l * TILE;
        int count = list_row(meeter->left, l, meeter->right, products, 4, meeter->places), *places = meeter->places;
        for (int at = 0; at < count; at++) {
            lefts[at] = left->vectors + (size_t)l * columns->width;
            rights[at] = columns_row(columns, meeter->right->variables[places[at]]);
        }
        columns_dots(columns, lefts, rights, count, products);
        for (int at = 0; at < count; at++) offer_pair(meeter->left, l, meeter->right, places[at], products[at]);
    }
}

static ByteSide as_byte_side(Side *side, const Rounded *rounded) {
    for (int at = 0; at < side->count; at++) {
        side->step[at] = rounded->step[side->variables[at]];
        side->error[at] = rounded->error[side->variables[at]];
        side->length[at] = rounded->length[side->variables[at]];
    }
    for (int at = side->count; at % MOST_PANEL; at++) side->error[at] = NAN;
    const float *offsets = side->lists->offsets ? side->offsets : NULL;
    return (ByteSide){side->count, side->step, side->error, side->length, side->bars, offsets};
}

/* List in `places` the pairs that eight bits cannot dismiss. Returns their count, or −1 if they are too many.

   A pair is dismissed if |q_i · q_j| + error_i L_j + L_i error_j is below both lists' bars. rounded.h shows that this is
   at least its key. */
static int list_by_bytes(Meeter *meeter, const Left *left) {
    const Rounded *rounded = left->rounded;
    const uint8_t *rows[TILE];
    int n_right = meeter->right->count;
    for (int b = 0; b < n_right; b++) {
        rows[b] = rounded_row(rounded, meeter->right->variables[b]);
        prefetch(rows[b]);
    }
    for (int b = n_right; b % MOST_PANEL; b++) rows[b] = rows[0];
    BytePairs pairs = {rounded->n_quads, left->panels, rows, as_byte_side(meeter->left, rounded),
                       as_byte_side(meeter->right, rounded)};
    return rounded->kernel->list_reaching(&pairs, left->count * n_right / PASSING_SHARE, meeter->places);
}

/* Offer pairs to one side's lists. A pair has the a-th of that side, the b-th of the other, and a product. */
INLINE void offer_many(const Side *side, const uint8_t *a, const Side *other, const uint8_t *b, const float *products,
                       int count) {
    Partners lists = *side->lists; /* a copy, which the compiler can keep in registers */
    float keys[TILE];
    int kept[TILE], n_kept = 0;
    /* No branch could predict which pairs reach the bar, so they are picked out without one. */
    for (int at = 0; at < count; at++) {
        keys[at] = key_of(&lists, products[at], side->slack[a[at]] * other->slack[b[at]], other->offsets[b[at]]);
        kept[n_kept] = at;
        n_kept += keys[at] >= side->bars[a[at]];
    }
    for (int *at = kept; at < kept + n_kept; at++) prefetch(next_entry(&lists, side->first_list + a[*at]));
    for (int *at = kept; at < kept + n_kept; at++)
        if (side->variables[a[*at]] != other->variables[b[*at]])
            push(&lists, side->first_list + a[*at], as_partner(keys[*at], other->variables[b[*at]], products[*at]));
}

/* Multiply from 1 to TILE of the listed pairs in float32, and offer them to both sides. */
static void offer_listed(Meeter *meeter, const float *vectors, const int *places, int count) {
    const Columns *columns = meeter->multiplier.columns;
    const float *left_vectors[TILE], *right_vectors[TILE];
    uint8_t l[TILE], b[TILE];
    float products[TILE];
    int at = 0;
    do {
        l[at] = (uint8_t)((unsigned)places[at] % TILE), b[at] = (uint8_t)((unsigned)places[at] / TILE);
        left_vectors[at] = vectors + (size_t)l[at] * columns->width;
        right_vectors[at] = columns_row(columns, meeter->right->variables[b[at]]);
    } while (++at < count);
    columns_dots(columns, left_vectors, right_vectors, count, products);
    for (at = 0; meeter->left->lists->by_sign && at < count; at++) products[at] = LARGER(products[at], 0);
    offer_many(meeter->left, l, meeter->right, b, products, count);
    offer_many(meeter->right, b, meeter->left, l, products, count);
}

/* Returns whether it has dealt with the tile. */
static int meet_by_bytes(Meeter *meeter, const Left *left) {
    if (meeter->tiles_to_skip > 0) {
        meeter->tiles_to_skip--;
        return 0;
    }
    int count = list_by_bytes(meeter, left);
    if (count < 0) {
        meeter->tiles_to_skip = meeter->pause;
        meeter->pause = SMALLER(2 * meeter->pause + 1, LONGEST_PAUSE);
        return 0;
    }
    for (int first = 0; first < count; first += TILE)
        offer_listed(meeter, left->vectors, meeter->places + first, SMALLER(TILE, count - first));
    meeter->pause = 0;
    meeter->n_screened += left->count * meeter->right->count;
    meeter->n_passed += count;
    return 1;
}

void meeter_meet(Meeter *meeter, const Left *left, const int *right, int n_right, int first_list, int n_listed) {
    const Columns *columns = meeter->multiplier.columns;
    int keeps_own = meeter->own.entries != NULL;
    fill_side(meeter->left, columns, left->variables, left->count, keeps_own ? &meeter->own : left->lists,
              keeps_own ? 0 : left->first_list, left->count);
    fill_side(meeter->right, columns, right, n_right, left->lists, first_list, n_listed);
    if (left->by_sample) {
        for (int b = 0; b < n_right; b++) {
            by_sample_multiply(left->by_sample, columns, right[b], meeter->sums, meeter->tile);
            offer_row(meeter->right, b, meeter->left, meeter->tile, meeter->places);
        }
    } else if (!columns->dense) {
        multiply_lanes(&meeter->multiplier, left->vectors, left->n_lanes, right, n_right, meeter->tile);
        offer_tile(meeter, meeter->right, meeter->left, left->n_lanes);
    } else if (!left->rounded || !meet_by_bytes(meeter, left)) {
        multiply_tile(&meeter->multiplier, left->vectors, left->n_lanes, right, n_right, meeter->tile);
        if (left->variables && !left->takes_blas_keys) offer_tile_multiplying_again(meeter, left);
        else offer_tile(meeter, meeter->left, meeter->right, TILE);
    }
}

void meeter_guess_bars(Meeter *meeter, const Left *left, const int *right, int n_right, int first_list, int rank) {
    enum { GROUP = 4 }; /* left variables of which only the highest key is ranked: that can only lower the guess */
    const float *offsets = left->lists->offsets;
    float *tile = meeter->tile;
    int n_groups = left->count / GROUP;
    multiply_tile(&meeter->multiplier, left->vectors, left->n_lanes, right, n_right, tile);
    /* Row g of the tile becomes the g-th highest key so far, once group g has been read from the rows at or after it. */
    for (int g = 0; g < n_groups; g++) {
        float keys[TILE] = {0};
        for (int l = g * GROUP; l < (g + 1) * GROUP; l++) {
            int own = left->variables[l];
            float offset = offsets ? offsets[own] : 0;
            for (int b = 0; b < n_right; b++) {
                float product = tile[l * TILE + b], size = left->lists->by_sign ? product : fabsf(product);
                keys[b] = LARGER(keys[b], right[b] == own ? 0 : size + offset);
            }
        }
        for (float *row = tile; row < tile + SMALLER(g, rank) * TILE; row += TILE)
            for (int b = 0; b < n_right; b++) {
                float higher = LARGER(row[b], keys[b]);
                keys[b] = SMALLER(row[b], keys[b]);
                row[b] = higher;
            }
        if (g < rank) memcpy(tile + g * TILE, keys, sizeof keys);
    }
    for (int b = 0; b < n_right; b++)
        partners_restart(left->lists, first_list + b, rank <= n_groups ? lowered(tile[(rank - 1) * TILE + b]) : 0);
}
