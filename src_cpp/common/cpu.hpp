// Which vector instructions this process may use. Chosen at run time: robots run what was built elsewhere.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <cstring>

namespace pmc {

enum class VectorPath { kPortable, kNeon, kAvx2, kAvx512 };

inline VectorPath widest_vector_path() {
#if defined(__x86_64__)
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                    __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2");
  const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
                      __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
  if (avx2) return avx512 ? VectorPath::kAvx512 : VectorPath::kAvx2;
#elif defined(__aarch64__)
  return VectorPath::kNeon;  // which every one of them has
#endif
  return VectorPath::kPortable;
}

// The widest path, unless PMC_VECTOR_PATH (portable, avx2) caps it. Call it while holding the GIL, which
// keeps Python from changing the environment meanwhile.
inline VectorPath vector_path() {
  const char* cap = std::getenv("PMC_VECTOR_PATH");
  if (cap && std::strcmp(cap, "portable") == 0) return VectorPath::kPortable;
  if (cap && std::strcmp(cap, "avx2") == 0) return std::min(widest_vector_path(), VectorPath::kAvx2);
  return widest_vector_path();
}

}  // namespace pmc
