// All that is needed of one cloud to refine and judge a pose.
#pragma once

#include <memory>

#include "registration/cloud/nearest_table.hpp"
#include "registration/cloud/visibility.hpp"

namespace pmc {

struct Model {
  static constexpr std::size_t kMostScouts = 400;

  std::shared_ptr<const NearestTable> table;  // of the coarse surface
  std::shared_ptr<const Surface> fine;
  std::shared_ptr<const Visibility> visibility;
  std::vector<Patch> probes = {};       // of the coarse surface, in its order
  std::vector<Patch> scouts = {};       // some of those, shuffled, so that the first few are a fair sample
  std::vector<Patch> fine_probes = {};  // the same places on `fine`
  std::vector<float> weights = {};      // of `fine_probes`: how much each counts in an inspection
  std::vector<float> details = {};  // of `fine_probes`: 0 on a wall or a floor, and 1 on what stands alone
  std::vector<Run> cells = {};      // of `fine_probes`: each the size of a pallet or a person
};

}  // namespace pmc
