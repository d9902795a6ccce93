/* `f_list` for four lanes without a branch, where the CPU has no instruction to compress a vector. */
#include "../platform.h"

INLINE int *list_nibble(int *out, int first, uint32_t mask) {
    static const int lanes[16][4] = {{0},    {0},    {1},       {0, 1}, {2},       {0, 2},    {1, 2},      {0, 1, 2}, {3},
                                     {0, 3}, {1, 3}, {0, 1, 3}, {2, 3}, {0, 2, 3}, {1, 2, 3}, {0, 1, 2, 3}};
    static const uint8_t count[16] = {0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4};
    for (int at = 0; at < 4; at++) out[at] = first + lanes[mask][at];
    return out + count[mask];
}
