/* The byte kernel with AVX-512 VNNI. It is empty if the compiler lacks that. */
#include "byte_kernel.h"

#if defined(__AVX512VNNI__) || (defined(_M_X64) && _MSC_VER >= 1920 && !defined(__clang__))
#define BYTE_VARIANT byte_kernel_avx512_vnni
#define BYTE_VARIANT_NAME "avx512_vnni"
#define WITH_VNNI
#include "vector_avx512.h"
#include "bytes_x86.h"
#include "byte_variant.h"
#else
const ByteKernel byte_kernel_avx512_vnni = {0};
#endif
