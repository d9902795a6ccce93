/* Every kernel, compiled over whichever vector header came before. */
#include <math.h>
#include <string.h>

#include "kernels.h"
#include "kernels_int16.h"
#include "kernels_exact.h"
#include "kernels_rank.h"
#include "kernels_rows.h"
#include "kernels_samples.h"
#include "kernels_screen.h"
#include "kernels_int8.h"

const Kernels VARIANT = {
    .name = VARIANT_NAME,
    .add_row = add_row,
    .add_four_rows = add_four_rows,
    .score = score_sums,
    .next_above = next_above,
    .next_swap = next_swap,
    .largest_size = largest_size,
    .are_equal = are_equal,
    .screen = screen,
    .screen_int8 = screen_int8,
    .int8_row = int8_row,
    .rank_lanes = rank_lanes,
    .read_ranks = read_ranks,
    .add_sizes = add_sizes,
    .int16_step = int16_step,
    .int16_above = int16_above,
    .round_to_int16 = round_to_int16,
    .row_sums = row_sums,
    .dot = dot,
    .dots = dots,
    .add_multiple = add_multiple,
    .sparse_dots = sparse_dots,
    .list_reaching = list_reaching,
    .add_squares = add_squares,
};
