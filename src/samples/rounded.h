/* Dense vectors rounded to eight bits. Their products show cheaply that most pairs are too weak for a list of partners.

   a_j becomes q_j = step_j × whole numbers. Let e_j be the measured |q_j − a_j|, and L_j the larger of |a_j| and |q_j|.
   As a_i · a_j − q_i · q_j = (a_i − q_i) · a_j + q_i · (a_j − q_j), Cauchy–Schwarz gives, twice over and for any c > 0,

       |a_i · a_j − q_i · q_j| ≤ e_i L_j + L_i e_j ≤ g_i g_j,   where g² = e² / c + c L².

   That is tight where e = c L, so c is the usual error of a unit vector. A partner's key is at most 3 s_i s_j above
   |a_i · a_j|, with s the slack of columns.h: the product as computed and the exact one are each within s_i s_j of Σ's
   entry, and the key adds s_i s_j. Float32 rounds once for each run of samples, and fewer than 16 times more here and
   in the key, each time by at most 2⁻²⁴ L_i L_j. So, by Cauchy–Schwarz again,

       key ≤ |q_i · q_j| + slack_i slack_j,   where slack² = 1.01 (g² + 3 s² + (runs + 16) 2⁻²⁴ L²).

   An outlier makes a variable's step and slack large. More of its pairs then go on to float32, and none is lost. */
#ifndef SSPCA_ROUNDED_H
#define SSPCA_ROUNDED_H

#include "../simd/byte_kernel.h"
#include "columns.h"

typedef struct {
    const ByteKernel *kernel; /* the variant whose limits the numbers keep */
    int n_quads;
    uint8_t *rows; /* p × n_quads × QUAD: the whole numbers, plus the kernel's shift */
    float *step, *slack;
} Rounded;

/* Take the room. `rounded_fill` must then be called for every variable. */
void rounded_init(Rounded *rounded, Arena *arena, const Columns *columns, const ByteKernel *kernel);
void rounded_fill(Rounded *rounded, const Columns *columns, int j);

INLINE const uint8_t *rounded_row(const Rounded *rounded, int j) {
    return rounded->rows + (size_t)j * rounded->n_quads * QUAD;
}

/* The bytes that the kernel's panels take for MOST_PAIRED left variables. */
size_t rounded_panels_size(const Rounded *rounded);

/* Lay variable j out in the panels, as the left variable at this place. */
void rounded_lay_out(const Rounded *rounded, int j, int8_t *panels, int place);

#endif
