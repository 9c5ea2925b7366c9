#include "registration/cloud/voxels.hpp"

#include <numeric>

namespace pmc {
namespace {

// Puts two zero bits between each two of the 21.
std::uint64_t spread(std::uint64_t bits) {
  bits = (bits | bits << 32) & 0x001f00000000ffff;
  bits = (bits | bits << 16) & 0x001f0000ff0000ff;
  bits = (bits | bits << 8) & 0x100f00f00f00f00f;
  bits = (bits | bits << 4) & 0x10c30c30c30c30c3;
  return (bits | bits << 2) & 0x1249249249249249;
}

struct Coded {
  std::uint64_t code;
  int number;
};

std::vector<Coded> morton_order(const std::vector<VoxelKey>& keys, Budget& budget) {
  const auto coordinate = [](VoxelKey key, int axis) {
    return key >> axis * kKeyBits & ((1 << kKeyBits) - 1);
  };
  std::uint64_t corner[3] = {kNoVoxel, kNoVoxel, kNoVoxel}, used = 0;
  for (const VoxelKey key : keys) {
    for (int axis = 0; axis < 3; ++axis) corner[axis] = std::min(corner[axis], coordinate(key, axis));
  }
  std::vector<Coded> items, sorted;
  items.reserve(keys.size());
  for (std::size_t i = 0; i < keys.size(); ++i) {
    check_now_and_then(budget, i);
    std::uint64_t code = 0;
    for (int axis = 0; axis < 3; ++axis) code |= spread(coordinate(keys[i], axis) - corner[axis]) << axis;
    items.push_back({code, int(i)});
    used |= code;
  }
  constexpr int kDigit = 11;  // bits a pass of the radix sort
  sorted.resize(items.size());
  for (int shift = 0; shift < 64 && used >> shift; shift += kDigit) {
    const auto digit = [shift](const Coded& item) { return item.code >> shift & ((1 << kDigit) - 1); };
    std::vector<int> start((1 << kDigit) + 1);
    for (const Coded& item : items) ++start[digit(item) + 1];
    std::partial_sum(start.begin(), start.end(), start.begin());
    for (std::size_t i = 0; i < items.size(); ++i) {
      check_now_and_then(budget, i);
      sorted[start[digit(items[i])]++] = items[i];
    }
    items.swap(sorted);
  }
  return items;
}

}  // namespace

double count_voxels(const Point* points, std::size_t count, float voxel) {
  constexpr int kBits = 17;
  std::vector<std::uint8_t> met(1 << kBits);
  for (std::size_t i = 0; i < count; ++i)
    met[scramble(scramble(voxel_key(points[i] * (1 / voxel)))) >> (64 - kBits)] = 1;
  const int empty = met.size() - std::accumulate(met.begin(), met.end(), 0);
  return met.size() * std::log(double(met.size()) / std::max(empty, 1));
}

Voxels downsample(const Point* points, std::size_t count, float scale, float voxel, Budget& budget) {
  struct Sum {
    Point first, offsets;  // offsets from the first point keep float32 exact enough
    float count;
  };
  int bits = 10;
  while (bits < 17 && (std::size_t{1} << bits) < 3 * count) ++bits;
  VoxelNumbers numbers(bits);
  std::vector<Sum> sums;
  sums.reserve(count);
  for (std::size_t i = 0; i < count; ++i) {
    check_now_and_then(budget, i);
    const Point p = points[i] * scale;
    const VoxelKey key = voxel_key(p * (1 / voxel));
    if (key == kNoVoxel) continue;
    const std::size_t number = numbers.number(key, budget);
    if (number == sums.size()) {
      sums.push_back({p, {0, 0, 0}, 1});
    } else {
      sums[number].offsets = sums[number].offsets + (p - sums[number].first);
      ++sums[number].count;
    }
  }
  Voxels voxels;
  voxels.centroids.reserve(sums.size());
  voxels.codes.reserve(sums.size());
  for (const Coded& item : morton_order(numbers.keys(), budget)) {
    check_now_and_then(budget, voxels.codes.size());
    const Sum& sum = sums[item.number];
    voxels.centroids.push_back(sum.first + sum.offsets * (1 / sum.count));
    voxels.codes.push_back(item.code);
  }
  return voxels;
}

}  // namespace pmc
