#include "registration/verdict/fit.hpp"

namespace pmc {
namespace {

constexpr float kFacing = 0.85f;  // the cosine above which two normals belong to one surface
// Voxels, all of them.
constexpr float kTightDistance = 0.5f, kTightGap = 0.15f;
constexpr float kHoldsWithin = 0.3f;  // a probe with a wider gap has next to no pull in ICP
constexpr float kPatch = 6;           // the errors within a cube this large are taken to be one

using Six = std::array<double, 6>;

struct Constraint {
  Point point, own, other;  // the normals are turned alike
  double gap, weight;       // the gap is signed as the source must move
};

void add_product(std::array<double, 36>& sums, const Six& a, const Six& b, double weight) {
  for (int i = 0; i < 6; ++i) {
    for (int j = 0; j < 6; ++j) sums[6 * i + j] += weight * a[i] * b[j];
  }
}

}  // namespace

Fit fit_of(const std::vector<Contact>& contacts, Budget& budget) {
  Fit fit{};
  std::vector<Constraint> constraints;
  constraints.reserve(contacts.size());
  for (const auto& [own, other, of_target] : contacts) {
    const float cosine = own.normal.dot(other.normal);
    const Point step = other.point - own.point, normal = other.normal * std::copysign(1.f, cosine);
    const float gap = step.dot(own.normal + normal) / 2;
    const bool facing = std::abs(cosine) > kFacing;
    ++(of_target ? fit.of_target : fit.of_source), fit.rmse += gap * gap;
    fit.tight += facing && step.squared() < kTightDistance * kTightDistance && std::abs(gap) < kTightGap;
    if (facing && std::abs(gap) < kHoldsWithin)
      constraints.push_back({own.point, own.normal, normal, of_target ? -gap : gap,
                             0.1 + std::min(own.flatness, other.flatness)});
  }
  if (!contacts.empty()) fit.rmse = std::sqrt(fit.rmse / contacts.size());
  if ((fit.constraining = constraints.size()) == 0) return fit;

  for (const Constraint& constraint : constraints)
    fit.centre = fit.centre + constraint.point.as<double>() * (1.0 / fit.constraining);
  for (const Constraint& constraint : constraints)
    fit.extent += (constraint.point.as<double>() - fit.centre).squared();
  fit.extent = std::max(std::sqrt(fit.extent / fit.constraining), 1.0);
  VoxelNumbers patches;
  std::vector<Six> pulls;
  for (const Constraint& constraint : constraints) {
    const auto row = [arm = (constraint.point.as<double>() - fit.centre) * (1 / fit.extent)](Point normal) {
      const Vector lever = arm.cross(normal.as<double>());
      return Six{normal.x, normal.y, normal.z, lever.x, lever.y, lever.z};
    };
    const Six own = row(constraint.own), other = row(constraint.other);
    add_product(fit.information, own, other, constraint.weight);
    const std::size_t patch = patches.number(voxel_key(constraint.point * (1 / kPatch)), budget);
    if (patch == pulls.size()) pulls.emplace_back();
    for (int i = 0; i < 6; ++i)
      pulls[patch][i] += (own[i] + other[i]) / 2 * constraint.weight * constraint.gap;
    fit.weight += constraint.weight,
        fit.constraining_rmse += constraint.weight * constraint.gap * constraint.gap;
  }
  for (const Six& pull : pulls) add_product(fit.pulls, pull, pull, 1);
  fit.constraining_rmse = std::sqrt(fit.constraining_rmse / fit.weight);
  return fit;
}

}  // namespace pmc
