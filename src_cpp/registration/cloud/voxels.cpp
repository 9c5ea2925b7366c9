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

// The lowest coordinates of all.
VoxelKey corner_of(const std::vector<VoxelKey>& keys) {
  unsigned corner[3] = {~0u >> (32 - kKeyBits), ~0u >> (32 - kKeyBits), ~0u >> (32 - kKeyBits)};
  for (const VoxelKey key : keys) {
    for (int axis = 0; axis < 3; ++axis) corner[axis] = std::min(corner[axis], key_along(key, axis));
  }
  return voxel_key(corner[0], corner[1], corner[2]);
}

std::vector<Coded> morton_order(const std::vector<VoxelKey>& keys, VoxelKey corner, Budget& budget) {
  std::uint64_t used = 0;
  std::vector<Coded> items(keys.size()), sorted;
  for (std::size_t i = 0; i < keys.size(); ++i) {
    check_now_and_then(budget, i);
    std::uint64_t code = 0;
    for (int axis = 0; axis < 3; ++axis) code |= spread(key_along(keys[i] - corner, axis)) << axis;
    items[i] = {code, int(i)};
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

// The voxels of a few points at a time, less those that have no key.
struct Batch {
  static constexpr int kMost = 256;

  int size = 0;
  VoxelKey keys[kMost];
  Point offsets[kMost];  // from the voxel's corner, which keeps sums in float32 exact enough

  Batch(const Point* points, std::size_t count, float scale, float voxel) {
    const int given = std::min<std::size_t>(count, kMost);
    const float* flat = reinterpret_cast<const float*>(points);
    std::int32_t indices[3 * kMost];
    float inside[3 * kMost];
    for (int i = 0; i < 3 * given; ++i) {  // compilers vectorise this
      const float at = flat[i] * scale, exact = at * (1 / voxel);
      const int valid = -int(std::abs(exact) < kFarthestVoxel);
      const float safe = valid ? exact : 0.f;
      const int index = int(safe) - (float(int(safe)) > safe);
      indices[i] = (index + (1 << (kKeyBits - 1))) | ~valid;
      inside[i] = at - index * voxel;
    }
    for (int i = 0; i < 3 * given; i += 3) {
      keys[size] = voxel_key(indices[i], indices[i + 1], indices[i + 2]);
      offsets[size] = {inside[i], inside[i + 1], inside[i + 2]};
      size += std::int64_t(keys[size]) >= 0;
    }
  }
};

// In voxels from the origin.
Point place_of(VoxelKey key) {
  const auto along = [key](int axis) { return float(int(key_along(key, axis)) - (1 << (kKeyBits - 1))); };
  return {along(0), along(1), along(2)};
}

}  // namespace

double count_voxels(const Point* points, std::size_t count, float voxel) {
  constexpr int kBits = 17;
  std::vector<std::uint64_t> met(1 << (kBits - 6));
  for (std::size_t first = 0; first < count; first += Batch::kMost) {
    const Batch batch(points + first, count - first, 1, voxel);
    for (int i = 0; i < batch.size; ++i) {
      const std::uint64_t bit = scramble(scramble(batch.keys[i])) >> (64 - kBits);
      met[bit >> 6] |= std::uint64_t{1} << (bit & 63);
    }
  }
  int empty = 0;
  for (const std::uint64_t word : met) empty += __builtin_popcountll(~word);
  return (1 << kBits) * std::log(double(1 << kBits) / std::max(empty, 1));
}

Voxels downsample(const Point* points, std::size_t count, float scale, float voxel, Budget& budget) {
  struct Sum {
    Point offsets;
    float count;
  };
  int bits = 10;
  while (bits < 17 && (std::size_t{1} << bits) < 3 * count) ++bits;
  VoxelNumbers numbers(bits);
  std::vector<Sum> sums;
  sums.reserve(count);
  for (std::size_t first = 0; first < count; first += Batch::kMost) {
    check_now_and_then(budget, first);
    const Batch batch(points + first, count - first, scale, voxel);
    unsigned found[Batch::kMost];
    numbers.number_all(batch.keys, batch.size, found, budget);
    sums.resize(numbers.keys().size());
    for (int i = 0; i < batch.size; ++i)
      sums[found[i]] = {sums[found[i]].offsets + batch.offsets[i], sums[found[i]].count + 1};
  }

  const VoxelKey corner = corner_of(numbers.keys());
  const std::vector<Coded> order = morton_order(numbers.keys(), corner, budget);
  Voxels voxels{std::vector<Point>(order.size()),
                std::vector<std::uint64_t>(order.size()),
                {place_of(corner), VoxelNumbers(), {}}};
  Blocks& blocks = voxels.blocks;
  for (int i = 0; i < int(order.size()); ++i) {
    check_now_and_then(budget, i);
    const Sum& sum = sums[order[i].number];
    const VoxelKey key = numbers.keys()[order[i].number];
    voxels.centroids[i] = place_of(key) * voxel + sum.offsets * (1 / sum.count);
    voxels.codes[i] = order[i].code;
    if (i == 0 || (order[i].code ^ order[i - 1].code) >> 3 * Blocks::kSideBits) {
      const auto along = [&](int axis) { return key_along(key - corner, axis) >> Blocks::kSideBits; };
      blocks.numbers.number(voxel_key(along(0), along(1), along(2)), budget);
      blocks.runs.push_back({i, i});
    }
    blocks.runs.back().end = i + 1;
  }
  return voxels;
}

}  // namespace pmc
