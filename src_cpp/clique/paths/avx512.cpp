#if defined(__x86_64__)
#define PMC_VECTOR_BITS 512
#include "clique/paths/kernels.hpp"
#endif
