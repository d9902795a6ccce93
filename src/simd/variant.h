/* Every kernel, compiled over whichever vector header came before. */
#include <math.h>
#include <string.h>

#include "kernels.h"
#include "kernels_coarse.h"
#include "kernels_exact.h"
#include "kernels_rank.h"
#include "kernels_rows.h"
#include "kernels_screen.h"
#include "kernels_sketch.h"

const Kernels VARIANT = {
    .name = VARIANT_NAME,
    .add_row = add_row,
    .score = score_sums,
    .next_above = next_above,
    .next_swap = next_swap,
    .largest_size = largest_size,
    .are_equal = are_equal,
    .screen = screen,
    .screen_sketch = screen_sketch,
    .sketch_row = sketch_row,
    .rank_lanes = rank_lanes,
    .read_ranks = read_ranks,
    .add_sizes = add_sizes,
    .coarse_step = coarse_step,
    .coarse_above = coarse_above,
    .coarsen = coarsen,
    .row_sums = row_sums,
};
