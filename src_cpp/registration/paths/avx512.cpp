#if defined(__x86_64__)
#define PMC_VECTOR_BITS 512
#include "registration/paths/kernels.hpp"
#endif
