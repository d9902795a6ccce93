#include "lagrangian.h"

#include <math.h>
#include <string.h>

#include "../simd/kernels.h"

#define DUAL_STEP 0.15   /* of the penalty */
#define STILL 1e-10      /* no entry moves further in a round once the rounds have converged */
#define ORTHOGONAL 1e-13

enum { MOST_SWEEPS = 400 };

void lagrangian_init(Lagrangian *lagrangian, Arena *arena, Frame frame) {
    int total = frame.starts[frame.m];
    lagrangian->frame = frame;
    truncator_init(&lagrangian->truncator, arena, total, frame.side);
    lagrangian->image = TAKE(arena, frame.side, double);
    lagrangian->places = TAKE(arena, total, int);
    lagrangian->next_places = TAKE(arena, total, int);
    lagrangian->x = TAKE(arena, total, double);
    lagrangian->next_x = TAKE(arena, total, double);
    lagrangian->forces = TAKE(arena, (size_t)frame.m * frame.m, double);
    lagrangian->cuts = TAKE(arena, frame.m, double);
    lagrangian->is_member = TAKE(arena, (size_t)frame.m * frame.side, char);
}

/* Component j's next support and unit vector, from the largest entries of `image`. Returns 0 if those are all zero. */
static int truncate_to_next(Lagrangian *lagrangian, int j, const double *image) {
    const Frame *frame = &lagrangian->frame;
    Truncator *truncator = &lagrangian->truncator;
    int first = frame->starts[j], own = frame->included_starts[j];
    truncator->count = frame->starts[j + 1] - first;
    truncator->cut = lagrangian->cuts[j];
    Constraints constraints = {frame->included + own, frame->included_starts[j + 1] - own, frame->nonnegative};
    double squares = truncate_to_unit(truncator, constraints, image, frame->side, lagrangian->next_places + first,
                                      lagrangian->next_x + first);
    lagrangian->cuts[j] = truncator->cut;
    return squares > 0;
}

/* The same on the support that it has. */
static int rescale_to_next(Lagrangian *lagrangian, int j, const double *image) {
    const Frame *frame = &lagrangian->frame;
    double squares = 0, *x = lagrangian->next_x;
    for (int a = frame->starts[j]; a < frame->starts[j + 1]; a++) {
        x[a] = image[lagrangian->next_places[a] = lagrangian->places[a]];
        if (frame->nonnegative && x[a] < 0) x[a] = 0;
        squares += x[a] * x[a];
    }
    for (int a = frame->starts[j]; squares > 0 && a < frame->starts[j + 1]; a++) x[a] /= sqrt(squares);
    return squares > 0;
}

static void keep_as_next(Lagrangian *lagrangian, int j) {
    for (int a = lagrangian->frame.starts[j]; a < lagrangian->frame.starts[j + 1]; a++)
        lagrangian->next_places[a] = lagrangian->places[a], lagrangian->next_x[a] = lagrangian->x[a];
}

/* Make the next supports and entries the present ones, in `vectors` too. Returns the most that an entry has moved. */
static double advance(Lagrangian *lagrangian, double *vectors) {
    const Frame *frame = &lagrangian->frame;
    double moved = 0;
    for (int j = 0; j < frame->m; j++, vectors += frame->side) {
        for (int a = frame->starts[j]; a < frame->starts[j + 1]; a++) vectors[lagrangian->places[a]] = 0;
        for (int a = frame->starts[j]; a < frame->starts[j + 1]; a++) {
            double next = fabs(lagrangian->next_x[a]) < 1e-30 ? 0 : lagrangian->next_x[a]; /* never subnormal */
            moved = LARGER(moved, fabs(next - lagrangian->x[a]));
            vectors[lagrangian->places[a] = lagrangian->next_places[a]] = lagrangian->x[a] = next;
        }
    }
    return moved;
}

static void load(Lagrangian *lagrangian, double *vectors) {
    size_t m = (size_t)lagrangian->frame.m, side = (size_t)lagrangian->frame.side;
    memset(lagrangian->next_x, 0, (size_t)lagrangian->frame.starts[m] * sizeof(double));
    for (size_t j = 0; j < m; j++) truncate_to_next(lagrangian, (int)j, vectors + j * side);
    memset(vectors, 0, m * side * sizeof *vectors);
    advance(lagrangian, vectors);
}

/* v_j · dense */
static double product(const Lagrangian *lagrangian, int j, const double *dense) {
    double sum = 0;
    for (int a = lagrangian->frame.starts[j]; a < lagrangian->frame.starts[j + 1]; a++)
        sum += lagrangian->x[a] * dense[lagrangian->places[a]];
    return sum;
}

/* `image` = Σv_j, everywhere or only on the support. Returns v_jᵀΣv_j. */
static double multiply(const Lagrangian *lagrangian, int j, int on_support, double *image) {
    const Frame *frame = &lagrangian->frame;
    if (!on_support) memset(image, 0, (size_t)frame->side * sizeof *image);
    for (int a = frame->starts[j]; a < frame->starts[j + 1]; a++) {
        const double *row = frame->block + (size_t)lagrangian->places[a] * frame->side;
        if (on_support) image[lagrangian->places[a]] = product(lagrangian, j, row);
        else kernels->add_row(image, row, frame->side, lagrangian->x[a], SIGNED);
    }
    return product(lagrangian, j, image);
}

static void move_multipliers(Lagrangian *lagrangian, const double *vectors, double *multipliers, double penalty) {
    size_t m = (size_t)lagrangian->frame.m;
    for (size_t j = 0; j < m; j++)
        for (size_t l = 0; l < j; l++) {
            double push = penalty * product(lagrangian, (int)j, vectors + l * lagrangian->frame.side);
            multipliers[j * m + l] += DUAL_STEP * push;
            lagrangian->forces[j * m + l] = lagrangian->forces[l * m + j] = multipliers[j * m + l] + push;
        }
}

void lagrangian_run(Lagrangian *lagrangian, double *vectors, double *multipliers, const double *penalties, int n_rounds,
                    int keeps_supports) {
    const Frame *frame = &lagrangian->frame;
    double *image = lagrangian->image;
    load(lagrangian, vectors);
    for (int round = 0; round < n_rounds; round++) {
        move_multipliers(lagrangian, vectors, multipliers, penalties[round]);
        for (int j = 0; j < frame->m; j++) {
            multiply(lagrangian, j, keeps_supports, image);
            double *forces = lagrangian->forces + (size_t)j * frame->m;
            forces[j] = -penalties[round];
            for (int l = 0; l < frame->m; l++)
                for (int a = frame->starts[l]; forces[l] != 0 && a < frame->starts[l + 1]; a++)
                    image[lagrangian->places[a]] -= forces[l] * lagrangian->x[a];
            if (!(keeps_supports ? rescale_to_next(lagrangian, j, image) : truncate_to_next(lagrangian, j, image)))
                keep_as_next(lagrangian, j);
        }
        if (advance(lagrangian, vectors) < STILL && keeps_supports) return;
    }
}

/* The shortest step, on the variables that they share, that makes v_j · v_l zero to first order. Non-negative vectors
   can share none, so each goes to the larger entry. */
static void separate(const Lagrangian *lagrangian, int j, int l, double *vectors) {
    const Frame *frame = &lagrangian->frame;
    const char *is_shared = lagrangian->is_member + (size_t)l * frame->side;
    double *u = vectors + (size_t)j * frame->side, *v = vectors + (size_t)l * frame->side, overlap = 0, squares = 0;
    for (int a = frame->starts[j]; a < frame->starts[j + 1]; a++) {
        int i = lagrangian->places[a];
        if (is_shared[i]) overlap += u[i] * v[i], squares += u[i] * u[i] + v[i] * v[i];
    }
    for (int a = frame->starts[j]; overlap != 0 && a < frame->starts[j + 1]; a++) {
        int i = lagrangian->places[a];
        double before = u[i];
        if (frame->nonnegative) (u[i] > v[i] ? v : u)[i] = 0;
        else if (is_shared[i]) u[i] -= overlap / squares * v[i], v[i] -= overlap / squares * before;
    }
}

/* Normalise the vectors, and copy them to x. Returns 0 if one has all but vanished. */
static int normalise(Lagrangian *lagrangian, double *vectors) {
    const Frame *frame = &lagrangian->frame;
    const int *places = lagrangian->places;
    for (int j = 0; j < frame->m; j++, vectors += frame->side) {
        double squares = 0;
        int first = frame->starts[j], end = frame->starts[j + 1];
        for (int a = first; a < end; a++) squares += vectors[places[a]] * vectors[places[a]];
        if (!(squares > 1e-3)) return 0;
        for (int a = first; a < end; a++) lagrangian->x[a] = vectors[places[a]] /= sqrt(squares);
    }
    return 1;
}

static double largest_overlap(const Lagrangian *lagrangian, const double *vectors) {
    double largest = 0;
    for (int j = 0; j < lagrangian->frame.m; j++)
        for (size_t l = 0; l < (size_t)j; l++) {
            double size = fabs(product(lagrangian, j, vectors + l * lagrangian->frame.side));
            largest = LARGER(largest, size);
        }
    return largest;
}

double lagrangian_restore(Lagrangian *lagrangian, double *vectors) {
    const Frame *frame = &lagrangian->frame;
    load(lagrangian, vectors);
    for (size_t at = 0; at < (size_t)frame->m * frame->side; at++) lagrangian->is_member[at] = vectors[at] != 0;
    for (int sweep = 0; sweep < MOST_SWEEPS; sweep++) {
        for (int j = 0; j < frame->m; j++)
            for (int l = 0; l < j; l++) separate(lagrangian, j, l, vectors);
        if (!normalise(lagrangian, vectors)) break;
        if (largest_overlap(lagrangian, vectors) > ORTHOGONAL) continue;
        double total = 0;
        for (int j = 0; j < frame->m; j++) total += multiply(lagrangian, j, 1, lagrangian->image);
        return total;
    }
    return -INFINITY;
}
