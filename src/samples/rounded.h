/* Dense vectors rounded to eight bits. Their products show cheaply that most pairs are too weak for a list of partners.

   a_j becomes q_j = step_j × whole numbers. Let e_j be the measured |q_j − a_j|, and L_j = |a_j| + e_j + s_j, with s the
   slack of columns.h. As a_i · a_j − q_i · q_j = (a_i − q_i) · a_j + q_i · (a_j − q_j), Cauchy–Schwarz gives

       |a_i · a_j − q_i · q_j| ≤ e_i L_j + L_i e_j.

   A partner's key is at most 3 s_i s_j above |a_i · a_j|: the product as computed and the exact one are each within
   s_i s_j of Σ's entry, and the key adds s_i s_j. And 2 s_i s_j ≤ (s_i² / L_i) L_j + L_i (s_j² / L_j).
   Float32 rounds once for each run of samples, and fewer than 16 times more in the kernel and the key, each time by
   about 2⁻²⁴ L_i L_j at most. So, as computed,

       key ≤ |q_i · q_j| + error_i L_j + L_i error_j,   where error = 1.01 (e + 1.5 s² / L + (runs + 16) 2⁻²⁴ L).

   An outlier makes a variable's step and error large. More of its pairs then go on to float32, and none is lost. */
#ifndef SSPCA_ROUNDED_H
#define SSPCA_ROUNDED_H

#include "../simd/byte_kernel.h"
#include "columns.h"

typedef struct {
    const ByteKernel *kernel; /* the variant whose limits the numbers keep */
    int n_quads;
    uint8_t *rows; /* p × n_quads × QUAD: the whole numbers, plus the kernel's shift */
    float *step, *error, *length;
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
