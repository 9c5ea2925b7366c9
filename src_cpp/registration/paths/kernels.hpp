// The registration code, compiled for the vector path that the including file names.
#pragma once

#include "registration/api.hpp"
// From here on, code is compiled for that path.
#include "common/vector_path.hpp"
// (Kept apart, so that sorting the includes leaves that one first.)
#include "registration/cloud/descriptors.hpp"
#include "registration/cloud/normals.hpp"
#include "registration/cloud/probes.hpp"
#include "registration/planar/descriptors.hpp"
#include "registration/search/alignment.hpp"
#include "registration/search/compatibility.hpp"
#include "registration/search/hypotheses.hpp"
#include "registration/search/matching.hpp"
#include "registration/search/shifts.hpp"
#include "registration/verdict/findings.hpp"
#include "registration/verdict/misfits.hpp"

namespace pmc::PMC_PATH {
const RegistrationKernels kRegistrationKernels = {
    estimate_normals,    sight_of,        place_probes, describe, describe_in_plane, nearest_descriptors,
    compatibility_graph, draw_hypotheses, count_on,     screen,   align_coarsely,    tally,
    find_shifts,         inspect,         misfits,      poll_row, align_finely};
}

PMC_END_PATH
