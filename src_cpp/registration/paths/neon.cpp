#if defined(__aarch64__)
#define PMC_VECTOR_BITS 128
#define PMC_NEON 1
#include "registration/paths/kernels.hpp"
#endif
