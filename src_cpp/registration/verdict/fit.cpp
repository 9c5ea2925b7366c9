#include "registration/verdict/fit.hpp"

namespace pmc {
namespace {

constexpr float kFacing = 0.85f;  // the cosine above which two normals belong to one surface
// Voxels, all of them.
constexpr float kTightDistance = 0.5f, kTightGap = 0.15f;
constexpr float kHoldsWithin = 0.3f;  // a probe with a wider gap has next to no pull in ICP
constexpr float kPatch = 6;           // the errors within a cube this large are taken to be one

using Six = std::array<double, 6>;

struct Holder {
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
  std::vector<Holder> holders;
  holders.reserve(contacts.size());
  for (const auto& [own, other, of_target] : contacts) {
    const float cosine = own.normal.dot(other.normal);
    const Point step = other.point - own.point, normal = other.normal * std::copysign(1.f, cosine);
    const float gap = step.dot(own.normal + normal) / 2;
    const bool facing = std::abs(cosine) > kFacing;
    ++(of_target ? fit.of_target : fit.of_source), fit.rmse += gap * gap;
    fit.tight += facing && step.squared() < kTightDistance * kTightDistance && std::abs(gap) < kTightGap;
    if (facing && std::abs(gap) < kHoldsWithin)
      holders.push_back({own.point, own.normal, normal, of_target ? -gap : gap,
                         0.1 + std::min(own.flatness, other.flatness)});
  }
  if (!contacts.empty()) fit.rmse = std::sqrt(fit.rmse / contacts.size());
  if ((fit.holding = holders.size()) == 0) return fit;

  for (const Holder& holder : holders)
    fit.centre = fit.centre + holder.point.as<double>() * (1.0 / fit.holding);
  for (const Holder& holder : holders) fit.extent += (holder.point.as<double>() - fit.centre).squared();
  fit.extent = std::max(std::sqrt(fit.extent / fit.holding), 1.0);
  VoxelNumbers patches;
  std::vector<Six> pulls;
  for (const Holder& holder : holders) {
    const auto row = [arm = (holder.point.as<double>() - fit.centre) * (1 / fit.extent)](Point normal) {
      const Vector lever = arm.cross(normal.as<double>());
      return Six{normal.x, normal.y, normal.z, lever.x, lever.y, lever.z};
    };
    const Six own = row(holder.own), other = row(holder.other);
    add_product(fit.information, own, other, holder.weight);
    const std::size_t patch = patches.number(voxel_key(holder.point * (1 / kPatch)), budget);
    if (patch == pulls.size()) pulls.emplace_back();
    for (int i = 0; i < 6; ++i) pulls[patch][i] += (own[i] + other[i]) / 2 * holder.weight * holder.gap;
    fit.weight += holder.weight, fit.holding_rmse += holder.weight * holder.gap * holder.gap;
  }
  for (const Six& pull : pulls) add_product(fit.pulls, pull, pull, 1);
  fit.holding_rmse = std::sqrt(fit.holding_rmse / fit.weight);
  return fit;
}

}  // namespace pmc
