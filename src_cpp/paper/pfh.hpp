// The point feature histogram (PFH) of Rusu et al., the descriptor of the paper's experiments.
#pragma once

#include <array>
#include <cstddef>

#include "common/vector3.hpp"

namespace pmc::paper {

constexpr int kPfhSplits = 5;  // for each of three features, as in PCL
using Histogram = std::array<double, kPfhSplits * kPfhSplits * kPfhSplits>;

// The percentage of all pairs of a keypoint's neighbours that falls in each bin. Normals have unit length.
Histogram point_feature_histogram(const Vector* points, const Vector* normals, std::size_t count);

}  // namespace pmc::paper
