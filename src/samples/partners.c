#include "partners.h"

#include "../select.h"
#include "../simd/kernels.h"

Partner *partners_finish(Partners *partners, int list) {
    Partner *entries = partners->entries + (size_t)list * partners->capacity;
    if (partners->sizes[list] >= partners->length) {
        select_largest(entries, partners->sizes[list], partners->length);
        partners->sizes[list] = partners->length;
        /* The next float up: an equal key that comes later belongs to a higher variable, or matters to no order. */
        partners->bars[list] = partner_key(entries[partners->length - 1] + ((Partner)1 << 32));
    }
    return entries;
}

INLINE void push(Partners *partners, int list, Partner partner) {
    partners->entries[(size_t)list * partners->capacity + partners->sizes[list]] = partner;
    if (++partners->sizes[list] == partners->capacity) partners_finish(partners, list);
}

INLINE Partner as_partner(float key, int variable, float product) {
    uint32_t bits;
    memcpy(&bits, &key, sizeof bits);
    return (Partner)bits << 32 | (uint32_t)(INT32_MAX - variable) << 1 | (product < 0);
}

void meeter_init(Meeter *meeter, Arena *arena, const Partners *partners, const Columns *columns, int keeps_own) {
    int height = columns->dense ? TILE : MOST_LANES;
    multiplier_init(&meeter->multiplier, arena, columns, 0, 1);
    meeter->tile = TAKE(arena, height * TILE, float);
    meeter->slack = TAKE(arena, TILE, float);
    meeter->bars = TAKE(arena, TILE, float);
    meeter->offsets = TAKE(arena, TILE, float);
    meeter->places = TAKE(arena, TILE + LANES, int);
    meeter->own = (Partners){.length = partners->length, .capacity = partners->capacity};
    if (!keeps_own) return;
    meeter->own.entries = TAKE(arena, (size_t)height * partners->capacity, Partner);
    meeter->own.sizes = TAKE(arena, height, int);
    meeter->own.bars = TAKE(arena, height, float);
}

void meeter_borrow(Meeter *meeter, const Left *left) {
    memset(meeter->own.sizes, 0, (size_t)left->count * sizeof(int));
    memcpy(meeter->own.bars, left->lists->bars + left->first_list, (size_t)left->count * sizeof(float));
}

void meeter_hand_in(Meeter *meeter, const Left *left) {
    for (int l = 0; l < left->count; l++) {
        const Partner *entries = meeter->own.entries + (size_t)l * meeter->own.capacity;
        for (int at = 0; at < meeter->own.sizes[l]; at++) push(left->lists, left->first_list + l, entries[at]);
    }
}

/* The l-th left vector, a variable, and a tile's variables offer each other keys with offsets. */
static void offer_with_offsets(Meeter *meeter, const Left *left, int l, const int *right, int whole, int first_list) {
    Partners *shared = left->lists, *lists = meeter->own.entries ? &meeter->own : shared;
    int own = left->variables[l], list = (meeter->own.entries ? 0 : left->first_list) + l;
    const float *products = meeter->tile + l * TILE, *slack = meeter->slack, *offsets = meeter->offsets;
    float own_slack = meeter->multiplier.columns->slack[own], own_offset = shared->offsets[own], *bars = meeter->bars;
    float own_bar = lists->bars[list] * (1 - KEY_ROUNDING), least[TILE];
    for (int b = 0; b < whole; b++) least[b] = SMALLER(own_bar - offsets[b], bars[b] * (1 - KEY_ROUNDING) - own_offset);
    int count = kernels->list_reaching(products, slack, least, whole, own_slack, INFINITY, meeter->places);
    for (int at = 0; at < count; at++) {
        int b = meeter->places[at];
        float size = (fabsf(products[b]) + own_slack * slack[b]) * (1 + KEY_ROUNDING / 8);
        if (size + offsets[b] >= lists->bars[list] && right[b] != own)
            push(lists, list, as_partner(size + offsets[b], right[b], products[b]));
        if (size + own_offset >= bars[b]) {
            push(shared, first_list + b, as_partner(size + own_offset, own, products[b]));
            bars[b] = shared->bars[first_list + b];
        }
    }
}

void meeter_meet(Meeter *meeter, const Left *left, const int *right, int n_right, int first_list, int n_listed) {
    const Columns *columns = meeter->multiplier.columns;
    Partners *shared = left->lists, *lists = meeter->own.entries ? &meeter->own : shared;
    int first = meeter->own.entries ? 0 : left->first_list, whole = (n_right + LANES - 1) / LANES * LANES;
    float *slack = meeter->slack, *bars = meeter->bars;
    multiply_tile(&meeter->multiplier, left->vectors, left->n_lanes, right, n_right, meeter->tile);
    for (int b = 0; b < whole; b++) {
        slack[b] = b < n_right ? columns->slack[right[b]] : NAN; /* which reaches no bar */
        bars[b] = b < n_listed ? shared->bars[first_list + b] : INFINITY;
        if (shared->offsets) meeter->offsets[b] = b < n_right ? shared->offsets[right[b]] : 0;
    }
    for (int l = 0; l < left->count; l++) {
        if (shared->offsets) {
            offer_with_offsets(meeter, left, l, right, whole, first_list);
            continue;
        }
        float *products = meeter->tile + l * TILE;
        for (int b = 0; shared->by_sign && b < whole; b++) products[b] = LARGER(products[b], 0);
        int own = left->variables ? left->variables[l] : -1;
        float own_slack = own < 0 ? 0 : columns->slack[own];
        int count =
            kernels->list_reaching(products, slack, bars, whole, own_slack, lists->bars[first + l], meeter->places);
        for (int at = 0; at < count; at++) {
            int b = meeter->places[at];
            float key = fabsf(products[b]) + own_slack * slack[b];
            if (key >= lists->bars[first + l] && right[b] != own)
                push(lists, first + l, as_partner(key, right[b], products[b]));
            if (key >= bars[b]) {
                push(shared, first_list + b, as_partner(key, own, products[b]));
                bars[b] = shared->bars[first_list + b];
            }
        }
    }
}
