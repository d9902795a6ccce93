# What the lists of partners need of the C core, beside core.pxd.

from core cimport Arena, CColumns, CPartners, Multiplier
from libc.stdint cimport int8_t, int64_t, uint8_t


cdef extern from "samples/partners.h" nogil:
    ctypedef struct ByteKernel:
        const char *name
    ctypedef struct Rounded:
        const ByteKernel *kernel
    ctypedef struct BySample:
        int64_t *starts
        uint8_t *places
        float *values
        double *parts
    ctypedef struct Left:
        const float *vectors
        int count, n_lanes, first_list, takes_blas_keys
        const int *variables
        CPartners *lists
        const Rounded *rounded
        const int8_t *panels
        const BySample *by_sample
    ctypedef struct Meeter:
        Multiplier multiplier
        float *tile
        int64_t n_screened, n_passed
    const ByteKernel *byte_kernels_available(int position)
    void rounded_init(Rounded *rounded, Arena *arena, const CColumns *columns, const ByteKernel *kernel)
    void rounded_fill(Rounded *rounded, const CColumns *columns, int j)
    size_t rounded_panels_size(const Rounded *rounded)
    void rounded_lay_out(const Rounded *rounded, int j, int8_t *panels, int place)
    bint by_sample_fill(BySample *block, const CColumns *columns, const int *variables, int count)
    void partners_init(CPartners *partners, Arena *arena, int n_lists)
    void partners_restart(CPartners *partners, int list, float bar)
    void partners_offer_to_zero(CPartners *partners, int list, int own, const int *variables, int count)
    void meeter_init(Meeter *meeter, Arena *arena, const CPartners *partners, const CColumns *columns, int keeps_own)
    void meeter_borrow(Meeter *meeter, const Left *left)
    void meeter_hand_in(Meeter *meeter, const Left *left, int l)
    void meeter_meet(Meeter *meeter, const Left *left, const int *right, int n_right, int first_list, int n_listed)
    void meeter_guess_bars(Meeter *meeter, const Left *left, const int *right, int n_right, int first_list, int rank)
