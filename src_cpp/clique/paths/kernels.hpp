// The clique code, compiled for the vector path that the including file names.
#pragma once

#include "clique/api.hpp"
#include "common/vector_path.hpp"
// From here on, code is compiled for that path.
#include "clique/consistency.hpp"
#include "clique/solver.hpp"

namespace pmc::PMC_PATH {
const CliqueKernels kCliqueKernels = {consistency_graph, max_clique, edge_count};
}

PMC_END_PATH
