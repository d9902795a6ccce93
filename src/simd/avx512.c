#if defined(__x86_64__) || defined(_M_X64)
#define VARIANT kernels_avx512
#define VARIANT_NAME "avx512"
#include "vector_avx512.h"
#include "variant.h"

#define BYTE_VARIANT byte_kernel_avx512
#define BYTE_VARIANT_NAME "avx512"
#include "bytes_x86.h"
#include "byte_variant.h"
#endif
