// The structs that cross into Python as NumPy records.
#pragma once

#include "bindings/arrays.hpp"
#include "registration/api.hpp"

namespace pmc {

// NumPy would keep an array of arrays nested.
template <>
struct Layout<Matrix> {
  static py::object spec() { return py::make_tuple(Layout<float>::spec(), py::make_tuple(3, 3)); }
};

PMC_RECORD(Pose, PMC_FIELD(rotation), PMC_FIELD(translation));
PMC_RECORD(Patch, PMC_FIELD(point), PMC_FIELD(normal), PMC_FIELD(flatness), PMC_FIELD(sided));
PMC_RECORD(Gate, PMC_FIELD(centre), PMC_FIELD(radius));
PMC_RECORD(Neighbour, PMC_FIELD(index), PMC_FIELD(cost));
PMC_RECORD(Match, PMC_FIELD(source), PMC_FIELD(target), PMC_FIELD(rise));
PMC_RECORD(Hypothesis, PMC_FIELD(pose), PMC_FIELD(support));
PMC_RECORD(Voter, PMC_FIELD(offset), PMC_FIELD(kinds));
PMC_RECORD(Observation, PMC_FIELD(index), PMC_FIELD(range), PMC_FIELD(gap));
PMC_RECORD(Tally, PMC_FIELD(on), PMC_FIELD(beside), PMC_FIELD(seen_through));
PMC_RECORD(Fit, PMC_FIELD(of_source), PMC_FIELD(of_target), PMC_FIELD(tight), PMC_FIELD(rmse),
           PMC_FIELD(constraining), PMC_FIELD(weight), PMC_FIELD(constraining_rmse), PMC_FIELD(centre),
           PMC_FIELD(extent), PMC_FIELD(information), PMC_FIELD(pulls));
PMC_RECORD(Findings, PMC_FIELD(near), PMC_FIELD(close), PMC_FIELD(exact), PMC_FIELD(on), PMC_FIELD(flat_near),
           PMC_FIELD(flat_on), PMC_FIELD(seen), PMC_FIELD(through), PMC_FIELD(solid_seen),
           PMC_FIELD(solid_through), PMC_FIELD(through_cells), PMC_FIELD(overlap), PMC_FIELD(extent),
           PMC_FIELD(faced), PMC_FIELD(detail_on));
PMC_RECORD(Difference, PMC_FIELD(probes), PMC_FIELD(margin), PMC_FIELD(votes));
PMC_RECORD(Contrast, PMC_FIELD(refuted), PMC_FIELD(unseen), PMC_FIELD(loose), PMC_FIELD(astray),
           PMC_FIELD(detail));

}  // namespace pmc
