#define VARIANT kernels_portable
#define VARIANT_NAME "portable"
#include "vector_portable.h"
#include "variant.h"

#define BYTE_VARIANT byte_kernel_portable
#define BYTE_VARIANT_NAME "portable"
#include "bytes_portable.h"
#include "byte_variant.h"
