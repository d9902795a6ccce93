/* The byte kernel with AVX-VNNI. It is empty if the compiler lacks that. */
#include "byte_kernel.h"

#if defined(__AVXVNNI__) || (defined(_M_X64) && _MSC_VER >= 1930 && !defined(__clang__))
#define BYTE_VARIANT byte_kernel_avx2_vnni
#define BYTE_VARIANT_NAME "avx2_vnni"
#define WITH_VNNI
#include "vector_avx2.h"
#include "bytes_x86.h"
#include "byte_variant.h"
#else
const ByteKernel byte_kernel_avx2_vnni = {0};
#endif
