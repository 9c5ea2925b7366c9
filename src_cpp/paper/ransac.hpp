// RANSAC on matches with the 0.99 stopping rule: the paper's baseline for registration.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "common/budget.hpp"
#include "common/vector3.hpp"

namespace pmc::paper {

struct Consensus {
  std::vector<int> inliers;  // the largest set that one sample's motion aligned; none, or three or more
  bool confident = true;     // the stopping rule was met, rather than a budget
};

// A match is an inlier of a motion that takes x[i] to within `threshold` of y[i].
Consensus ransac(const Vector* x, const Vector* y, std::size_t count, double threshold, std::uint64_t seed,
                 Budget& budget, std::int64_t most_samples);

}  // namespace pmc::paper
