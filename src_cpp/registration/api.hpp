// What the registration code offers, once for each vector path. Lengths are in voxels of the base scale.
// Kernels throw OutOfTime when their budget expires. Their results do not depend on the thread count.
#pragma once

#include <numeric>

#include "clique/api.hpp"
#include "registration/cloud/model.hpp"
#include "registration/cloud/occupancy.hpp"
#include "registration/verdict/fit.hpp"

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
  bool planar;            // all lie in z = 0, and the same way up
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

// The keypoints of one cloud, which each seek the `k` nearest descriptors of another.
struct Seekers {
  const Descriptor* descriptors;
  int count, k;
  const Gate* gates;    // or null
  const Point* places;  // which the other cloud's gates test
  Neighbour* out;       // `k` for each, nearest first
};

struct Hypothesis {
  Pose pose;
  float support;  // matches that agree with it
};

// How the probes of both clouds fare under a pose.
struct Tally {
  Matrix on{};  // the sum of n n^T over the normals of those on the other cloud, in the target's frame
  float beside = 0, seen_through = 0;

  // How many of those on it face the rarest way. In a plane none can face along z, so that way is left out.
  double rarest() const {
    std::array<std::array<double, 3>, 3> scatter;
    for (int k = 0; k < 9; ++k) scatter[k / 3][k % 3] = on[std::max(k / 3, k % 3)][std::min(k / 3, k % 3)];
    return std::max(along(scatter, eigenvectors(scatter)[on[2].z == 0 ? 1 : 2]), 0.0);
  }
};

constexpr int kMostInspected = 16;  // poses at once

// What becomes of both clouds' fine probes under one pose. All but overlap and extent are weighted sums.
struct Findings {
  float near, close, exact;         // within 1, 0.35 and 0.1 voxels of the other cloud
  float on;                         // near, and weighed by how well the two surfaces fit
  float flat_near, flat_on;         // weighed by the flatness of both
  float seen, through;              // reached by the other sensor's rays; passed by them
  float solid_seen, solid_through;  // weighed by flatness, as rays do pass through foliage
  float through_cells;              // each cell counts once at most
  float overlap;                    // the share of the smaller cloud that is near
  float extent;                     // the RMS radius of what is on, of the smaller cloud
  float faced;                      // flat and on, with both sensors on the same side
  float detail_on;                  // on, without walls and floors
};

// How far one kind of probe favours a pose over another.
struct Difference {
  float probes;  // that do
  float margin;  // those less the ones that favour the other, in standard errors over the cells
  float votes;   // the same, where a cell has one vote at most
};

// By what becomes of a probe under the other pose.
struct Contrast {
  Difference refuted;  // on under this pose, and seen through under the other
  Difference unseen;   // on, or just where the rays ended; and seen through
  Difference loose;    // on; and near, but not fitting
  Difference astray;   // on; and near nothing. Of the smaller cloud only
  Difference detail;   // as `unseen`, without walls and floors
};

struct Inspection {
  std::vector<Findings> findings;   // by pose
  std::vector<Contrast> contrasts;  // by pose, then by the other pose
};

// What does not fit where a scan lies in a map. All are in the scan's frame.
struct Conflicts {
  std::vector<Patch> added;  // probes of the scan that are near nothing in the map, and in front of something
  std::vector<Patch> astray;   // the others that are near nothing
  std::vector<Patch> through;  // probes of the map that the scan's rays went through
};

// A probe, which votes for each cell of a grid from which it would land on a like surface.
struct Voter {
  std::int64_t offset;
  std::uint8_t kinds;
};

constexpr int kMostVoters = 255;

// A downsampled scan, in the frame of the map that it is held against.
struct Observer {
  const Point* returns;
  int count;
  Point sensor;
  float radius;        // of what one return stands for
  float least_pixels;  // that it covers on each side, however far off it is
  float reach;         // points further from the sensor are not observed
  float depth;         // nor those that lie further than this behind the returns
};

struct Observation {
  int index;  // of a point of the map
  float range;
  float gap;  // how far the rays around it went on behind it
};

struct RegistrationKernels {
  void (*estimate_normals)(Surface&, Effort);
  Visibility (*visibility_of)(const Point*, std::size_t count, Point sensor, float scale, Budget&);
  void (*place_probes)(Model&, const std::vector<int>& rows, const float* weights, Budget&);
  void (*describe)(const Surface&, const int* keypoints, int count, float radius, const Point* sensor, Effort,
                   Descriptor* out);
  decltype(describe) describe_in_plane;
  void (*nearest_descriptors)(const Seekers&, const Seekers&, Effort);
  void (*compatibility_graph)(const Match*, int count, GraphRules, Effort, std::uint64_t* bits,
                              std::size_t stride);
  std::vector<Hypothesis> (*draw_hypotheses)(GraphView, const Match*, const std::vector<int>& largest_clique,
                                             int seeds, float tolerance, bool planar, Effort);
  // How many of the patches a pose lays on the other cloud.
  float (*count_on)(const Model& other, const Patch*, int count, const Pose&);
  Pose (*align_coarsely)(const Model& source, const Model& target, Pose, int scouts, int rounds);
  // Of so many scouts of each cloud, or with 0 of all probes. A gap of `scale` counts a quarter.
  Tally (*tally)(const Model& source, const Model& target, const Pose&, int scouts, float scale);
  std::vector<Hypothesis> (*find_translations)(const Model& own, const Occupancy& other, const Pose&,
                                               int most, Budget&);
  Inspection (*inspect)(const Model& smaller, const Model& larger, const Pose*, int count, Effort);
  Conflicts (*conflicts)(const Model& scan, const Model& map, const Pose&);
  // The most votes under any heading, for a block of cells. `voters` holds `count` of them for each heading.
  void (*poll_row)(const std::uint8_t* cells, std::int64_t size, std::int64_t first, const Voter* voters,
                   int count, int headings, std::uint8_t* out);
  // Refines `pose`, and gives the contacts under it.
  std::vector<Contact> (*align_finely)(const Model& source, const Model& target, Pose& pose, Effort);
  std::vector<Observation> (*observe)(const Observer&, const Point* points, int count, Budget&);
};

namespace portable {
extern const RegistrationKernels kRegistrationKernels;
}
namespace neon {
extern const RegistrationKernels kRegistrationKernels;
}
namespace avx2 {
extern const RegistrationKernels kRegistrationKernels;
}
namespace avx512 {
extern const RegistrationKernels kRegistrationKernels;
}

inline const RegistrationKernels& registration_kernels([[maybe_unused]] VectorPath path) {
#if defined(__x86_64__)
  if (path == VectorPath::kAvx512) return avx512::kRegistrationKernels;
  if (path == VectorPath::kAvx2) return avx2::kRegistrationKernels;
#elif defined(__aarch64__)
  if (path == VectorPath::kNeon) return neon::kRegistrationKernels;
#endif
  return portable::kRegistrationKernels;
}

}  // namespace pmc
