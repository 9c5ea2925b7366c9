#include "paper/pfh.hpp"

#include <algorithm>
#include <utility>

namespace pmc::paper {
namespace {

// The bin of a feature that lies in [-limit, limit].
int split(double feature, double limit) {
  return std::clamp(static_cast<int>(kPfhSplits * (feature + limit) / (2 * limit)), 0, kPfhSplits - 1);
}

}  // namespace

Histogram point_feature_histogram(const Vector* points, const Vector* normals, std::size_t count) {
  Histogram histogram{};
  const double share = 100 / std::max(1.0, 0.5 * count * (count - 1.0));
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      // The Darboux frame u, v, w sits at the point whose normal is nearer to the line between the two.
      Vector line = (points[j] - points[i]).unit(), u = normals[i], other = normals[j];
      if (std::abs(u.dot(line)) < std::abs(other.dot(line))) {
        std::swap(u, other);
        line = line * -1;
      }
      const Vector v = line.cross(u).unit(), w = u.cross(v);
      const double alpha = v.dot(other), phi = u.dot(line), theta = std::atan2(w.dot(other), u.dot(other));
      if (!std::isfinite(alpha + phi + theta)) continue;  // the points coincide, or the line is the normal
      histogram[split(theta, M_PI) + kPfhSplits * (split(alpha, 1) + kPfhSplits * split(phi, 1))] += share;
    }
  }
  return histogram;
}

}  // namespace pmc::paper
