#include "working_set.h"

#include <string.h>

void working_set_init(WorkingSet *set, Arena *arena, const Source *source, int size) {
    const Columns *columns = source->columns;
    *set = (WorkingSet){.source = source, .size = size};
    set->diagonal = TAKE(arena, size, double);
    set->entries = TAKE(arena, (size_t)size * size, double);
    set->included = TAKE(arena, size, int);
    set->block = (Matrix){.p = size, .row = TAKE(arena, size, const double *), .diagonal = set->diagonal, .scale = 1};
    set->constraints = source->constraints;
    set->constraints.included = set->included;
    if (columns) {
        multiplier_init(&set->multiplier, arena, columns, columns->dense ? 0 : size, 0);
        set->products = TAKE(arena, columns->dense ? 0 : (size_t)size * size, float);
        set->direction = TAKE(arena, columns->width, float);
        set->members = TAKE(arena, size, int);
    } else {
        set->image = TAKE(arena, source->matrix->p, double);
        truncator_init(&set->truncator, arena, size, source->matrix->p);
    }
}

void choose_by_rows(WorkingSet *set, const int *support, const double *x, int k, int *variables) {
    const Matrix *matrix = set->source->matrix;
    matrix_multiply(matrix, support, x, k, set->image);
    for (int a = 0; a < k; a++) set->image[support[a]] = INFINITY;
    choose_largest(&set->truncator, set->source->constraints, set->image, matrix->p, variables);
}

/* How many of n ascending variables are below this one. */
static int place_of(const int *variables, int n, int variable) {
    int low = 0;
    while (low < n) {
        int middle = (low + n) / 2;
        if (variables[middle] < variable) low = middle + 1;
        else n = middle;
    }
    return low;
}

/* Append those of `offered` that are not among the first `n_known` variables, which ascend. Returns the new count. */
static int append_new(int *variables, int n_known, int room, const int *offered, int n_offered) {
    int count = n_known;
    for (int at = 0; at < n_offered && count < room; at++) {
        int place = place_of(variables, n_known, offered[at]);
        int is_known = place < n_known && variables[place] == offered[at];
        if (!is_known && (at == 0 || offered[at] != offered[at - 1])) variables[count++] = offered[at];
    }
    if (count > n_known && n_known > 0) sort_variables(variables, count); /* The first offered ascend already. */
    return count;
}

void choose_among(const WorkingSet *set, const int *support, int k, const int *strongest, int *variables) {
    const Constraints *constraints = &set->source->constraints;
    int count = append_new(variables, 0, set->size, support, k);
    count = append_new(variables, count, set->size, constraints->included, constraints->n_included);
    append_new(variables, count, set->size, strongest, set->size);
}

void working_set_open(WorkingSet *set, const int *variables, const double *block, int *support, int k) {
    const Source *source = set->source;
    set->variables = variables;
    set->block.magnitude = 0;
    for (int a = 0; a < set->size; a++) {
        set->diagonal[a] = source->matrix->diagonal[variables[a]] * source->scale;
        set->block.magnitude = LARGER(set->block.magnitude, set->diagonal[a]);
    }
    for (int a = 0; a < k; a++) support[a] = place_of(variables, set->size, support[a]);
    for (int a = 0; a < set->constraints.n_included; a++)
        set->included[a] = place_of(variables, set->size, source->constraints.included[a]);
    set->given = block;
    memset(set->block.row, 0, (size_t)set->size * sizeof *set->block.row);
}

/* Bring this row of the block from Σ's rows, or from the block that was given. */
static void fetch_row(WorkingSet *set, size_t a) {
    const Source *source = set->source;
    double *row = set->entries + a * set->size;
    if (set->block.row[a]) return;
    set->block.row[a] = row;
    if (!set->given) gather_scaled(source->matrix->row[set->variables[a]], set->variables, set->size, source->scale, row);
    for (size_t b = 0; set->given && b < (size_t)set->size; b++) row[b] = set->given[a * set->size + b] * source->scale;
}

const Matrix *working_set_block(WorkingSet *set) {
    if (!set->source->columns) {
        for (int a = 0; a < set->size; a++) fetch_row(set, (size_t)a);
        return &set->block;
    }
    multiply_gram(&set->multiplier, set->variables, set->size, set->products, set->entries);
    for (size_t a = 0; a < (size_t)set->size; a++) {
        set->block.row[a] = set->entries + a * set->size;
        set->diagonal[a] = set->block.row[a][a];
    }
    return &set->block;
}

void working_set_multiply(WorkingSet *set, const int *support, const double *x, int k, double *image) {
    const Columns *columns = set->source->columns;
    if (!columns) {
        for (int a = 0; a < k; a++)
            if (x[a] != 0) fetch_row(set, (size_t)support[a]);
        matrix_multiply(&set->block, support, x, k, image);
        return;
    }
    /* A few products through the samples cost far less than the block does. */
    for (int a = 0; a < k; a++) set->members[a] = set->variables[support[a]];
    columns_combine(columns, set->members, x, k, set->direction);
    columns_multiply(columns, set->direction, set->variables, set->size, image);
}
