// How the probes of both clouds lie on the other after the last alignment.
#pragma once

#include "registration/cloud/surface.hpp"

namespace pmc {

// A fine probe and the nearest fine patch of the other cloud, within a voxel, in the target's frame.
struct Contact {
  Patch own, other;
  bool of_target;  // whether the probe is
};

// The matrices are 6 x 6, for a small translation and rotation about `centre`, the latter times `extent`.
struct Fit {
  int of_source, of_target;  // contacts
  int tight;
  double rmse;  // of their gaps along the normals

  // The rest is of those that constrain the pose, which are weighed by flatness.
  int constraining;
  double weight, constraining_rmse;
  Vector centre;
  double extent;  // the RMS radius
  // One cloud's normals against the other's: their noise, which would pass for structure, averages out.
  std::array<double, 36> information;
  std::array<double, 36> pulls;  // their scatter, where the pulls of one patch of the scene count as one
};

Fit fit_of(const std::vector<Contact>& contacts, Budget& budget);

}  // namespace pmc
