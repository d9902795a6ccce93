#if defined(__aarch64__) || defined(_M_ARM64)
#define VARIANT kernels_neon
#define VARIANT_NAME "neon"
#include "vector_neon.h"
#include "variant.h"

#define BYTE_VARIANT byte_kernel_neon
#define BYTE_VARIANT_NAME "neon"
#include "bytes_neon.h"
#include "byte_variant.h"
#endif
