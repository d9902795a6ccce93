/* The byte kernel with NEON's dot product. It is empty if the compiler lacks that. */
#if defined(__aarch64__) && !defined(__ARM_FEATURE_DOTPROD) && !defined(__clang__) && __GNUC__ >= 9
#pragma GCC target("arch=armv8.2-a+dotprod")
#endif
#include "byte_kernel.h"

#if (defined(__aarch64__) && defined(__ARM_FEATURE_DOTPROD)) || (defined(_M_ARM64) && !defined(__clang__))
#define BYTE_VARIANT byte_kernel_neon_dot
#define BYTE_VARIANT_NAME "neon_dot"
#define WITH_DOT_PRODUCT
#include "vector_neon.h"
#include "bytes_neon.h"
#include "byte_variant.h"
#else
const ByteKernel byte_kernel_neon_dot = {0};
#endif
