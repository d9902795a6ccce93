/* The one place that asks the CPU what it can do. */
#include "kernels.h"

extern const Kernels kernels_avx512, kernels_avx2, kernels_neon, kernels_portable;
const Kernels *kernels = &kernels_portable;

#if defined(__x86_64__) || defined(_M_X64)
#ifdef _MSC_VER
static void cpuid(unsigned leaf, unsigned out[4]) { __cpuidex((int *)out, (int)leaf, 0); }
static uint64_t saved_state(void) { return _xgetbv(0); }
#else
#include <cpuid.h>
static void cpuid(unsigned leaf, unsigned out[4]) { __cpuid_count(leaf, 0, out[0], out[1], out[2], out[3]); }
static uint64_t saved_state(void) {
    uint32_t low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
#ifdef __APPLE__
    /* macOS reports AVX-512 state only to a thread that has already used it. Stay with AVX2 on every thread. */
    low &= 0x07;
#endif
    return low | (uint64_t)high << 32;
}
#endif

static int has_all(uint64_t bits, uint64_t wanted) { return (bits & wanted) == wanted; }

static int list_vector_kernels(const Kernels **found) {
    const uint32_t fma_popcnt_osxsave_avx = 1u << 12 | 1u << 23 | 1u << 27 | 1u << 28, avx2 = 1u << 5;
    const uint32_t avx512_f_dq_bw_vl = 1u << 16 | 1u << 17 | 1u << 30 | 1u << 31;
    const uint32_t ymm_saved = 0x06, zmm_saved = 0xe6; /* the system must also keep the registers */
    unsigned highest[4], basic[4], extended[4];
    int count = 0;
    cpuid(0, highest);
    cpuid(1, basic);
    if (highest[0] < 7 || !has_all(basic[2], fma_popcnt_osxsave_avx)) return 0;
    cpuid(7, extended);
    if (has_all(extended[1], avx2 | avx512_f_dq_bw_vl) && has_all(saved_state(), zmm_saved))
        found[count++] = &kernels_avx512;
    if (has_all(extended[1], avx2) && has_all(saved_state(), ymm_saved)) found[count++] = &kernels_avx2;
    return count;
}
#elif defined(__aarch64__) || defined(_M_ARM64)
static int list_vector_kernels(const Kernels **found) {
    found[0] = &kernels_neon;
    return 1;
}
#else
static int list_vector_kernels(const Kernels **found) {
    (void)found;
    return 0;
}
#endif

const Kernels *kernels_available(int position) {
    const Kernels *found[3];
    int count = list_vector_kernels(found);
    found[count++] = &kernels_portable;
    return position < count ? found[position] : NULL;
}
