#include "registration/cloud/keypoints.hpp"

#include <numeric>

namespace pmc {
namespace {

constexpr float kRare = 0.03f;  // a share of the normals below which a direction earns no further weight

// For each patch, the share of the normals that face its way, plus the rare share.
std::vector<float> commonness(const std::vector<Patch>& patches) {
  constexpr int kSide = 7, kBins = 3 * kSide * kSide;  // on three faces of a cube
  constexpr float kAlike = 0.94f;                      // the cosine within which two bins face the same way
  std::vector<int> bins(patches.size());
  float counts[kBins] = {}, x[kBins], y[kBins], z[kBins], shares[kBins];
  for (std::size_t i = 0; i < patches.size(); ++i) {
    const Point n = patches[i].normal;
    const float along[] = {n.x, n.y, n.z, n.x, n.y};
    const int on_y = std::abs(n.y) > std::abs(n.x),
              on_z = std::abs(n.z) > std::max(std::abs(n.x), std::abs(n.y));
    const int face = std::max(on_y, 2 * on_z);
    const auto across = [&](int axis) {
      return int(
          std::min(kSide - 1.f, std::max(0.f, along[axis] / along[face] * (0.4999f * kSide) + kSide / 2.f)));
    };
    ++counts[bins[i] = (face * kSide + across(face + 1)) * kSide + across(face + 2)];
  }
  for (int bin = 0; bin < kBins; ++bin) {
    const auto across = [](int step) { return (step % kSide + 0.5f) * 2 / kSide - 1; };
    const Point way = Point{1, across(bin / kSide), across(bin)}.unit();
    const int face = bin / (kSide * kSide);
    x[bin] = way[(3 - face) % 3], y[bin] = way[(4 - face) % 3], z[bin] = way[(5 - face) % 3];
  }
  std::fill_n(shares, kBins, kRare);
  for (int a = 0; a < kBins; ++a) {
    const float share = counts[a] / patches.size();
    for (int b = 0; b < kBins; ++b)
      shares[b] += std::abs(x[a] * x[b] + y[a] * y[b] + z[a] * z[b]) > kAlike ? share : 0;
  }
  std::vector<float> found(patches.size());
  for (std::size_t i = 0; i < patches.size(); ++i) found[i] = shares[bins[i]];
  return found;
}

std::vector<float> commonness_in_plane(const std::vector<Patch>& patches) {
  constexpr int kWays = 9;  // in half a turn
  const auto way = [](const Patch& patch) {
    return int(std::max(0.0, std::atan2(patch.normal.y, patch.normal.x) * (kWays / M_PI) + kWays)) % kWays;
  };
  float counts[kWays] = {};
  for (const Patch& patch : patches) ++counts[way(patch)];
  std::vector<float> found;
  for (const Patch& patch : patches) found.push_back(counts[way(patch)] / patches.size() + 3 * kRare);
  return found;
}

}  // namespace

std::vector<float> keypoint_chances(const Surface& surface, double wanted) {
  if (wanted >= surface.size) return std::vector<float>(surface.size, 1);
  std::vector<float> chances =
      surface.planar ? commonness_in_plane(surface.patches) : commonness(surface.patches);
  for (float& chance : chances) chance = 1 / chance;
  for (int round = 0; round < 4; ++round) {
    const float scale = wanted / std::accumulate(chances.begin(), chances.end(), 0.0);
    for (float& chance : chances) chance = std::min(chance * scale, 1.f);
  }
  return chances;
}

std::vector<int> draw_keypoints(const std::vector<float>& chances) {
  std::vector<int> rows(chances.size() + 1);
  double total = 0;
  for (std::size_t i = 0; i < chances.size(); total += chances[i++]) rows[std::size_t(total)] = i;
  rows.resize(std::size_t(total));
  return rows;
}

}  // namespace pmc
