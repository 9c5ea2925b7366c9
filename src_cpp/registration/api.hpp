// What the registration code offers, once for each vector path. Lengths are in voxels of the base scale.
// Kernels throw OutOfTime when their budget expires. Their results do not depend on the thread count.
#pragma once

#include "clique/api.hpp"
#include "registration/cloud/model.hpp"

namespace pmc {

// How a kernel may run.
struct Effort {
  int threads;
  Budget& budget;
};

constexpr int kDescriptorBytes = 128;
using Descriptor = std::array<std::uint8_t, kDescriptorBytes>;

struct Match {
  Patch source, target;
  float rise;  // target height less source height, where gravity is known, and else 0
};

struct GraphRules {
  float epsilon;          // how far two lengths may differ
  float angle_tolerance;  // how far cosines between flat patches and the line that joins them may differ
  float tilt;             // the sine of gravity's error
};

// Where the partner of a keypoint may lie, given a prior.
struct Gate {
  Point centre;
  float radius;
};

struct Neighbour {
  int index;  // -1 where there are too few
  int cost;   // half the squared distance between the descriptors
};

struct Hypothesis {
  Pose pose;
  float support;  // matches that agree with it
};

// Sums of n n^T over the normals of one cloud's probes, in the target's frame, by how the probes fare.
struct Tally {
  Matrix on{}, beside{}, seen_through{};
};

struct Tallies {
  Tally source, target;
};

// A fine probe against the other cloud, in the target's frame.
struct Contact {
  Patch own, other;   // `other` is the nearest fine point, if `distance` is finite
  float distance;     // to that point
  float seen_beyond;  // see RangeImage
};

struct RegistrationKernels {
  void (*estimate_normals)(Surface&, Effort);
  int (*nearest_point)(const Surface&, Point, float radius);
  void (*describe)(const Surface&, const int* keypoints, int count, float radius, Effort, Descriptor* out);
  // The k nearest candidates of each query, nearest first. `gates` and `places` may both be null.
  void (*nearest_descriptors)(const Descriptor* queries, int query_count, const Descriptor* candidates,
                              int candidate_count, int k, const Gate* gates, const Point* places, Effort,
                              Neighbour* out);
  void (*compatibility_graph)(const Match*, int count, GraphRules, Effort, std::uint64_t* bits,
                              std::size_t stride);
  std::vector<Hypothesis> (*draw_hypotheses)(GraphView, const Match*, const std::vector<int>& largest_clique,
                                             int seeds, float tolerance, Effort);
  // How many of the patches a pose lays on the other cloud.
  float (*count_on)(const Model& other, const Patch*, int count, const Pose&);
  // The share of its first probes that a pose lays on the other cloud.
  float (*screen)(const Model& source, const Model& target, const Pose&);
  Pose (*align_coarsely)(const Model& source, const Model& target, Pose);
  Tallies (*tally)(const Model& source, const Model& target, const Pose&);
  // Refines `pose`, and gives the contacts of the source's fine probes, then the target's.
  std::vector<Contact> (*align_finely)(const Model& source, const Model& target, Pose& pose, Effort);
};

namespace portable {
extern const RegistrationKernels kRegistrationKernels;
}
namespace avx2 {
extern const RegistrationKernels kRegistrationKernels;
}
namespace avx512 {
extern const RegistrationKernels kRegistrationKernels;
}

inline const RegistrationKernels& registration_kernels([[maybe_unused]] VectorPath path) {
#ifdef PMC_X86
  if (path == VectorPath::kAvx512) return avx512::kRegistrationKernels;
  if (path == VectorPath::kAvx2) return avx2::kRegistrationKernels;
#endif
  return portable::kRegistrationKernels;
}

}  // namespace pmc
