#if defined(__aarch64__) || defined(_M_ARM64)
#define VARIANT kernels_neon
#define VARIANT_NAME "neon"
#include "vector_neon.h"
#include "variant.h"
#endif
