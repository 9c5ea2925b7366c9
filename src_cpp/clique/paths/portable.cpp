#define PMC_VECTOR_BITS 128
#include "clique/paths/kernels.hpp"
