// pmc_registration._registration.
#include "bindings/registration/clouds.hpp"
#include "bindings/registration/pairs.hpp"

PYBIND11_MODULE(_registration, module) {
  module.attr("POSE") = pmc::dtype_of<pmc::Pose>();
  module.attr("GATE") = pmc::dtype_of<pmc::Gate>();
  module.attr("MATCH") = pmc::dtype_of<pmc::Match>();
  module.attr("TALLY") = pmc::dtype_of<pmc::Tally>();
  module.attr("VOTER") = pmc::dtype_of<pmc::Voter>();
  module.attr("MOST_VOTERS") = pmc::kMostVoters;
  module.attr("ROW") = pmc::Occupancy::kBlock;
  module.attr("MOST_INSPECTED") = pmc::kMostInspected;
  pmc::bind_clouds(module);
  pmc::bind_matches(module);
  pmc::bind_poses(module);
}
