#define PMC_VECTOR_BITS 128
#include "registration/paths/kernels.hpp"
