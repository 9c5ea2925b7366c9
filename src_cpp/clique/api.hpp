// What the clique code offers, once for each vector path.
#pragma once

#include <cstdint>
#include <limits>
#include <vector>

#include "common/budget.hpp"
#include "common/cpu.hpp"

namespace pmc {

// Degrees are counted in 16 bits.
constexpr int kMaxVertices = 65000;

// A symmetric bit matrix with an empty diagonal, not owned. Bit j of row i says that i and j are adjacent.
struct GraphView {
  const std::uint64_t* bits = nullptr;
  int size = 0;
  std::size_t stride = 0;  // words a row

  const std::uint64_t* row(int vertex) const { return bits + vertex * stride; }
};

// Each can be left out, to measure what it is worth. The clique number found never depends on them.
struct Techniques {
  bool pivot = true;         // Theorem 1
  bool local_search = true;  // improves on the greedy start
  bool root_colours = true;  // dismisses vertices by colouring, before a subgraph is built
  bool reorder = true;       // gives each root's subgraph its own degeneracy order
  bool reductions = true;    // drops and forces vertices by degree and domination
  bool propagation = true;   // the MaxSAT-style bound
};

struct SolveOptions {
  std::int64_t step_budget = std::numeric_limits<std::int64_t>::max();
  int threads = 1;
  Techniques techniques;
};

struct Solution {
  std::vector<int> vertices;
  int upper_bound = 0;
  std::int64_t steps = 0;
};

struct CliqueKernels {
  // x and y are size x 3 and finite; `bits` is zeroed, and `stride` a multiple of 8.
  void (*consistency_graph)(const double* x, const double* y, int size, double epsilon, int threads,
                            Budget& budget, std::uint64_t* bits, std::size_t stride);
  Solution (*max_clique)(GraphView graph, const SolveOptions& options, Budget& budget);
  std::int64_t (*edge_count)(GraphView graph);
};

namespace portable {
extern const CliqueKernels kCliqueKernels;
}
namespace neon {
extern const CliqueKernels kCliqueKernels;
}
namespace avx2 {
extern const CliqueKernels kCliqueKernels;
}
namespace avx512 {
extern const CliqueKernels kCliqueKernels;
}

inline const CliqueKernels& clique_kernels([[maybe_unused]] VectorPath path) {
#if defined(__x86_64__)
  if (path == VectorPath::kAvx512) return avx512::kCliqueKernels;
  if (path == VectorPath::kAvx2) return avx2::kCliqueKernels;
#elif defined(__aarch64__)
  if (path == VectorPath::kNeon) return neon::kCliqueKernels;
#endif
  return portable::kCliqueKernels;
}

}  // namespace pmc
