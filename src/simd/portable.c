#define VARIANT kernels_portable
#define VARIANT_NAME "portable"
#include "vector_portable.h"
#include "variant.h"
