/* The kernel of byte_kernel.h, compiled over whichever vector_*.h and bytes_*.h came before. */
#include "byte_kernel.h"

/* B_ROWS right variables meet a panel of left ones at once, with all their sums in registers. */
enum { B_PANEL = B_ABREAST * F_WIDTH, B_LINE = B_PANEL * QUAD };
_Static_assert(MOST_PANEL % B_PANEL == 0 && MOST_PANEL % B_ROWS == 0, "as byte_kernel.h promises");

#if defined(__GNUC__) && (defined(__clang__) || __GNUC__ >= 8)
#define UNROLLED _Pragma("GCC unroll 8")
#else
#define UNROLLED
#endif
#define EACH_ROW UNROLLED for (int r = 0; r < B_ROWS; r++)
#define EACH_VECTOR UNROLLED for (int v = 0; v < B_ABREAST; v++)

/* Multiply the quads from `first` to `end`, which are one run, and write or add the sums to `totals`. */
INLINE void multiply_run(Floats totals[B_ROWS][B_ABREAST], const int8_t *line, const uint8_t *const *rows, size_t first,
                         size_t end, const int adds) {
    Sums sums[B_ROWS][B_ABREAST];
    EACH_ROW EACH_VECTOR sums[r][v] = b_start(line + v * F_WIDTH * QUAD);
    size_t quad = first;
    do {
        Bytes left[B_ABREAST];
        line += B_LINE;
        EACH_VECTOR left[v] = b_load(line + v * F_WIDTH * QUAD);
        EACH_ROW {
            Bytes right = b_all(rows[r] + quad * QUAD);
            EACH_VECTOR sums[r][v] = b_add_products(sums[r][v], right, left[v]);
        }
    } while (++quad < end);
    EACH_ROW EACH_VECTOR totals[r][v] = adds ? f_add(totals[r][v], b_total(sums[r][v])) : b_total(sums[r][v]);
}

/* Compare right variable j with the panel from `first`. For each vector in which some lanes reach a bar, append its
   first pair's place × 2¹⁶ + the mask of those lanes. Returns the new end. */
INLINE uint32_t *compare(uint32_t *end, const ByteSide *left, int first, const ByteSide *right, int j,
                         const Floats *totals, const int with_offsets) {
    Floats step = f_all(right->step[j]), error = f_all(right->error[j]), length = f_all(right->length[j]);
    Floats bar = f_all(right->bars[j]), offset = f_all(with_offsets ? right->offsets[j] : 0);
    EACH_VECTOR {
        int l = first + v * F_WIDTH;
        Floats least = with_offsets ? f_min(f_sub(f_load(left->bars + l), offset), f_sub(bar, f_load(left->offsets + l)))
                                    : f_min(f_load(left->bars + l), bar);
        Floats slack = f_fma(f_load(left->error + l), length, f_mul(f_load(left->length + l), error));
        Floats size = f_fma(f_mul(f_abs(totals[v]), f_load(left->step + l)), step, slack);
        uint32_t mask = f_reach(size, least);
        *end = (uint32_t)(j * MOST_PAIRED + l) << 16 | mask;
        end += mask != 0;
    }
    return end;
}

INLINE int list_pairs(const BytePairs *pairs, int most, int *places, const int with_offsets) {
    const ByteSide left = pairs->left, right = pairs->right;
    const size_t n_quads = (size_t)pairs->n_quads, n_runs = (n_quads + B_RUN - 1) / B_RUN;
    const int8_t *panel = pairs->panels;
    int *end = places;
    for (int first = 0; first < left.count; first += B_PANEL, panel += (n_quads + n_runs) * B_LINE) {
        uint32_t hits[MOST_PAIRED * B_ABREAST], *last = hits;
        for (int top = 0; top < right.count; top += B_ROWS) {
            const uint8_t *const *rows = pairs->rows + top;
            Floats totals[B_ROWS][B_ABREAST];
            multiply_run(totals, panel, rows, 0, SMALLER(n_quads, B_RUN), 0);
            for (size_t run = 1; run < n_runs; run++)
                multiply_run(totals, panel + run * (B_RUN + 1) * B_LINE, rows, run * B_RUN,
                             SMALLER(n_quads, (run + 1) * B_RUN), 1);
            EACH_ROW last = compare(last, &left, first, &right, top + r, totals[r], with_offsets);
        }
        for (const uint32_t *hit = hits; hit < last; hit++) {
            end = f_list(end, (int)(*hit >> 16), *hit & 0xffff);
            if (end - places > most) return -1;
        }
    }
    return (int)(end - places);
}

static int list_reaching_pairs(const BytePairs *pairs, int most, int *places) {
    return pairs->left.offsets ? list_pairs(pairs, most, places, 1) : list_pairs(pairs, most, places, 0);
}

const ByteKernel BYTE_VARIANT = {
    .name = BYTE_VARIANT_NAME,
    .limit = B_LIMIT,
    .shift = B_SHIFT,
    .run = B_RUN,
    .has_short_sums = B_HAS_SHORT_SUMS,
    .panel = B_PANEL,
    .list_reaching = list_reaching_pairs,
};
