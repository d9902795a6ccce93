/* The one place that asks the CPU what it can do. */
#include "byte_kernel.h"

extern const Kernels kernels_avx512, kernels_avx2, kernels_neon, kernels_portable;
extern const ByteKernel byte_kernel_avx512_vnni, byte_kernel_avx512, byte_kernel_avx2_vnni, byte_kernel_avx2;
extern const ByteKernel byte_kernel_neon_dot, byte_kernel_neon, byte_kernel_portable;
const Kernels *kernels = &kernels_portable;

#if defined(__x86_64__) || defined(_M_X64)
#ifdef _MSC_VER
static void cpuid(unsigned leaf, unsigned part, unsigned out[4]) { __cpuidex((int *)out, (int)leaf, (int)part); }
static uint64_t saved_state(void) { return _xgetbv(0); }
#else
#include <cpuid.h>
static void cpuid(unsigned leaf, unsigned part, unsigned out[4]) {
    __cpuid_count(leaf, part, out[0], out[1], out[2], out[3]);
}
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
    cpuid(0, 0, highest);
    cpuid(1, 0, basic);
    if (highest[0] < 7 || !has_all(basic[2], fma_popcnt_osxsave_avx)) return 0;
    cpuid(7, 0, extended);
    if (has_all(extended[1], avx2 | avx512_f_dq_bw_vl) && has_all(saved_state(), zmm_saved))
        found[count++] = &kernels_avx512;
    if (has_all(extended[1], avx2) && has_all(saved_state(), ymm_saved)) found[count++] = &kernels_avx2;
    return count;
}

static int list_byte_kernels(const ByteKernel **found) {
    const uint32_t avx512_vnni = 1u << 11, avx_vnni = 1u << 4;
    unsigned extended[4], further[4] = {0};
    int count = 0;
    cpuid(7, 0, extended);
    if (extended[0] >= 1) cpuid(7, 1, further);
    if (kernels == &kernels_avx512 && has_all(extended[2], avx512_vnni)) found[count++] = &byte_kernel_avx512_vnni;
    if (kernels == &kernels_avx2 && has_all(further[0], avx_vnni)) found[count++] = &byte_kernel_avx2_vnni;
    found[count++] = kernels == &kernels_avx512 ? &byte_kernel_avx512 : &byte_kernel_avx2;
    return count;
}
#elif defined(__aarch64__) || defined(_M_ARM64)
#if defined(__linux__)
#include <sys/auxv.h>
static int has_dot_product(void) { return (getauxval(AT_HWCAP) >> 20) & 1; } /* HWCAP_ASIMDDP */
#elif defined(_WIN32)
#include <windows.h>
static int has_dot_product(void) { return IsProcessorFeaturePresent(43); } /* PF_ARM_V82_DP_INSTRUCTIONS_AVAILABLE */
#elif defined(__ARM_FEATURE_DOTPROD) /* as on every Mac */
static int has_dot_product(void) { return 1; }
#else
static int has_dot_product(void) { return 0; }
#endif

static int list_vector_kernels(const Kernels **found) {
    found[0] = &kernels_neon;
    return 1;
}

static int list_byte_kernels(const ByteKernel **found) {
    int count = 0;
    if (has_dot_product()) found[count++] = &byte_kernel_neon_dot;
    found[count++] = &byte_kernel_neon;
    return count;
}
#else
#define list_vector_kernels(found) 0
#define list_byte_kernels(found) 0
#endif

const Kernels *kernels_available(int position) {
    const Kernels *found[3];
    int count = list_vector_kernels(found);
    found[count++] = &kernels_portable;
    return position < count ? found[position] : NULL;
}

const ByteKernel *byte_kernels_available(int position) {
    const ByteKernel *found[2] = {&byte_kernel_portable};
    int count = kernels == &kernels_portable ? 1 : list_byte_kernels(found);
    for (int at = 0; at < count; at++)
        if (found[at]->name && position-- == 0) return found[at]; /* One that the compiler lacks has no name. */
    return NULL;
}
