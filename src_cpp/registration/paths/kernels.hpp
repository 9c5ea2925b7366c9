// The registration code, compiled for the vector path that the including file names.
#pragma once

#include "registration/api.hpp"
// From here on, code is compiled for that path.
#include "common/vector_path.hpp"
// (Kept apart, so that sorting the includes leaves that one first.)
#include "registration/cloud/descriptors.hpp"
#include "registration/cloud/normals.hpp"
#include "registration/cloud/observations.hpp"
#include "registration/cloud/probes.hpp"
#include "registration/planar/descriptors.hpp"
#include "registration/search/alignment.hpp"
#include "registration/search/compatibility.hpp"
#include "registration/search/hypotheses.hpp"
#include "registration/search/matching.hpp"
#include "registration/search/translations.hpp"
#include "registration/verdict/conflicts.hpp"
#include "registration/verdict/findings.hpp"

namespace pmc::PMC_PATH {
const RegistrationKernels kRegistrationKernels = {estimate_normals,
                                                  visibility_of,
                                                  place_probes,
                                                  describe,
                                                  describe_in_plane,
                                                  nearest_descriptors,
                                                  compatibility_graph,
                                                  draw_hypotheses,
                                                  count_on,
                                                  align_coarsely,
                                                  tally,
                                                  find_translations,
                                                  inspect,
                                                  conflicts,
                                                  poll_row,
                                                  align_finely,
                                                  observe};
}

PMC_END_PATH
