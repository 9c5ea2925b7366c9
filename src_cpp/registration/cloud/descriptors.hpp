// Describes the surface round a keypoint by joint histograms of point-pair features.
//
// For the keypoint's normal n, a neighbour's normal m and the unit vector d between them, the features are
// the distance, the elevation |n.d|, the bend |n.m|, and the curl m.d signed by (n.d)(n.m). None changes when
// a normal is flipped, so no viewpoint is needed, and a scan, a merged map and a shifted copy compare alike.
#pragma once

#include "registration/lanes.hpp"

namespace pmc::PMC_PATH {

constexpr int kShells = 4, kElevations = 6, kBends = 4, kCurls = 8;
constexpr int kShapeBins = kElevations * kBends * kShells, kJointBins = kCurls * kShapeBins;
static_assert(kShapeBins + kShells * kCurls == kDescriptorBytes);

// Square roots of the counts, scaled to one length and rounded to bytes below 128.
template <class Count>
inline Descriptor roots_of(const Count (&counts)[kDescriptorBytes]) {
  constexpr float kLength = 250;  // its square must fit 16 bits
  const float scale =
      kLength * kLength / std::max<Count>(std::accumulate(counts, counts + kDescriptorBytes, Count{}), 1);
  Descriptor descriptor;
  for (int i = 0; i < kDescriptorBytes; ++i)
    descriptor[i] = std::min(int(std::sqrt(counts[i] * scale) + 0.5f), 127);
  return descriptor;
}

// The bin of a value from 0 to 1, as a float.
inline Floats bin_of(Floats value, int bins) {
  const Ints bin = __builtin_convertvector(smaller(value, splat(0.999f)) * float(bins), Ints);
  return __builtin_convertvector(bin, Floats);
}

// Appends the joint bin of each point in the runs; those beyond the radius get bins from kJointBins on.
inline int joint_bins(const Surface& surface, const Columns& normals, bool sided, int keypoint, float radius,
                      const std::vector<Run>& runs, int* bins) {
  const Lanes centre = Lanes::all(surface.points[keypoint]), n = Lanes::all(normals[keypoint]);
  const Ints lanes = lane_numbers();
  int count = 0;
  for (const Run run : runs) {
    for (int first = run.begin; first < run.end; first += kFloatLanes) {
      const Lanes d = Lanes::at(surface.points, first) - centre;
      const Floats squared = d.squared() + 1e-6f;
      if (!at_most(squared, splat(radius * radius))) continue;
      const Lanes m = Lanes::at(normals, first);
      const Floats inverse = rough_inverse_root(squared);
      const Floats elevation = d.dot(n) * inverse, slope = d.dot(m) * inverse, cosine = n.dot(m);
      const Floats bend2 = larger(sided ? 0.8f * (1 - cosine) : 1 - magnitude(cosine), splat(1e-6f));
      const Floats curl = 0.5f + (sided ? slope : elevation * cosine < 0 ? slope : -slope) * 0.5f;
      const Floats steep = rough_root(magnitude(elevation) + 1e-6f);
      const Floats height =
          sided ? 0.5f + 0.25f * (elevation + (elevation < 0 ? -steep : steep)) : magnitude(elevation);
      Floats bin = bin_of(larger(curl, Floats{}), kCurls);
      bin = multiply_add(bin, splat(kElevations), bin_of(larger(height, Floats{}), kElevations));
      bin = multiply_add(bin, splat(kBends), bin_of(rough_root(bend2), kBends));
      bin = multiply_add(bin, splat(kShells), bin_of(squared * inverse * (1 / radius), kShells));
      const Floats limit = lanes < run.end - first ? splat(radius * radius) : Floats{};
      store(bins + count, squared <= limit ? __builtin_convertvector(bin, Ints) : kJointBins + lanes);
      count += kFloatLanes;
    }
  }
  return count;
}

// Of two marginal histograms.
inline Descriptor summarise(const int* joint) {
  int counts[kDescriptorBytes] = {};
  for (int curl = 0; curl < kCurls; ++curl) {
    const int* slice = joint + curl * kShapeBins;
    for (int i = 0; i < kShapeBins; ++i) counts[i] += slice[i];
    int by_shell[kShells] = {};
    for (int i = 0; i < kShapeBins; i += kShells) {
      for (int shell = 0; shell < kShells; ++shell) by_shell[shell] += slice[i + shell];
    }
    std::copy_n(by_shell, kShells, counts + kShapeBins + curl * kShells);
  }
  return roots_of(counts);
}

// Keypoints come in ascending order, so those in a row lie close together and can share a search.
inline void describe(const Surface& surface, const int* keypoints, int count, float radius,
                     const Point* sensor, Effort effort, Descriptor* out) {
  constexpr int kGrain = 64;  // points: testing them all is cheaper than descending further
  Columns normals(surface.size);
  for (int i = 0; i < surface.size; ++i)
    normals.set(i, (sensor ? facing(surface.patches[i], *sensor) : surface.patches[i]).normal);
  parallel_for(count, 64, effort.threads, [&](std::size_t begin, std::size_t end) {
    check(effort.budget);
    std::vector<Run> runs;
    std::vector<int> bins;
    while (begin < end) {
      Box box{surface.points[keypoints[begin]], surface.points[keypoints[begin]]};
      std::size_t last = begin + 1;
      for (; last < end; ++last) {
        Box wider = box;
        wider.include({surface.points[keypoints[last]], surface.points[keypoints[last]]});
        if ((wider.high - wider.low).squared() > 0.5f * radius * radius) break;
        box = wider;
      }
      surface.runs_near(box, radius, kGrain, runs);
      std::size_t room = 0;
      for (const Run run : runs) room += run.end - run.begin + kFloatLanes;
      if (bins.size() < room) bins.resize(room);
      for (; begin < last; ++begin) {
        int joint[kJointBins + kFloatLanes] = {};
        const int found = joint_bins(surface, normals, sensor, keypoints[begin], radius, runs, bins.data());
#pragma GCC unroll 4
        for (int i = 0; i < found; ++i) ++joint[bins[i]];
        out[begin] = summarise(joint);
      }
    }
  });
}

}  // namespace pmc::PMC_PATH
