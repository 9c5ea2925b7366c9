// Starts the part of a source file that is compiled for one vector path.
//
// A file defines PMC_VECTOR_BITS as 512, 256 or 128 (portable, unless it defines PMC_NEON), includes this,
// then the code, which lives in namespace pmc::PMC_PATH, and ends with PMC_END_PATH. Whatever the paths share
// must be included before the switch, or the linker could hand a wide copy of it to a processor that cannot
// run it.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <condition_variable>
#include <cstdint>
#include <cstring>
#include <deque>
#include <limits>
#include <memory>
#include <mutex>
#include <numeric>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include "common/budget.hpp"
#include "common/cpu.hpp"
#include "common/parallel.hpp"

#define PMC_PRAGMA(text) _Pragma(#text)
#if defined(__clang__)
#define PMC_TARGET(names) \
  PMC_PRAGMA(clang attribute push(__attribute__((target(names))), apply_to = function))
#define PMC_END_TARGET PMC_PRAGMA(clang attribute pop)
#else
#define PMC_TARGET(names) PMC_PRAGMA(GCC push_options) PMC_PRAGMA(GCC target(names))
#define PMC_END_TARGET PMC_PRAGMA(GCC pop_options)
#endif

#if PMC_VECTOR_BITS == 512
#include <immintrin.h>
#define PMC_PATH avx512
#define PMC_END_PATH PMC_END_TARGET
PMC_TARGET("avx512f,avx512bw,avx512dq,avx512vl,avx2,fma,bmi,bmi2,popcnt")
#elif PMC_VECTOR_BITS == 256
#include <immintrin.h>
#define PMC_PATH avx2
#define PMC_END_PATH PMC_END_TARGET
PMC_TARGET("avx2,fma,bmi,bmi2,popcnt")
#elif PMC_NEON
#include <arm_neon.h>
#define PMC_PATH neon
#define PMC_END_PATH
#else
#define PMC_PATH portable
#define PMC_END_PATH
#endif
