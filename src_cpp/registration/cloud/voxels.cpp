#include "registration/cloud/voxels.hpp"

#include <array>
#include <numeric>

namespace pmc {
namespace {

// Puts two zero bits between each two of the 21.
std::uint64_t spread(unsigned bits) {
  constexpr int kHalf = 11;
  static constexpr auto kTable = [] {
    std::array<std::uint32_t, 1 << kHalf> table{};
    for (int i = 1; i < 1 << kHalf; ++i) table[i] = table[i / 2] << 3 | (i & 1);
    return table;
  }();
  return kTable[bits & ((1 << kHalf) - 1)] | std::uint64_t{kTable[bits >> kHalf]} << 3 * kHalf;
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

// Of some points in one voxel: their offsets from its corner, which keep float32 exact enough, and then
// their count.
typedef float Sum __attribute__((vector_size(16)));

// Where a few points lie in the grid. All their coordinates are taken as one row, which vectorises.
struct Places {
  static constexpr int kMost = 256;

  int size;
  std::int32_t along[3 * kMost];  // as in a key, or -1 beyond its range
  float offsets[3 * kMost + 1];   // from the voxel's corner, with room to load the last three as four

  Places(const Point* points, std::size_t count, float scale, float voxel)
      : size(std::min<std::size_t>(count, kMost)) {
    std::memcpy(offsets, points, size * sizeof(Point));
    offsets[3 * size] = 0;
    for (int i = 0; i < 3 * size; ++i) {
      const float p = offsets[i] * scale, exact = p * (1 / voxel);
      const bool has_key = std::abs(exact) < kFarthestVoxel;
      const float safe = has_key ? exact : 0;
      const int index = int(safe) - (float(int(safe)) > safe);
      along[i] = has_key ? index + (1 << (kKeyBits - 1)) : -1;
      offsets[i] = p - index * voxel;
    }
  }

  // Negative, as a signed number, for a point that has none.
  VoxelKey key(int i) const { return voxel_key(along[3 * i], along[3 * i + 1], along[3 * i + 2]); }
};

// Their voxels, less those that have no key. Points in a row often share one.
struct Batch {
  int size = 0;
  VoxelKey keys[Places::kMost];
  Sum sums[Places::kMost];

  explicit Batch(const Places& places) {
    typedef std::int32_t Four __attribute__((vector_size(16)));
    VoxelKey last = kNoVoxel;
    Sum sum{};
    int at = -1;
    for (int i = 0; i < places.size; ++i) {
      const VoxelKey key = places.key(i);
      if (std::int64_t(key) < 0) continue;
      Four offset;
      std::memcpy(&offset, places.offsets + 3 * i, sizeof offset);
      const int same = key == last;
      sum = (Sum)((Four)sum & -same) + (Sum)((offset & Four{-1, -1, -1, 0}) | (Four)Sum{0, 0, 0, 1});
      at += 1 - same;
      keys[at] = last = key, sums[at] = sum;
    }
    size = at + 1;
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
  for (std::size_t first = 0; first < count; first += Places::kMost) {
    const Places places(points + first, count - first, 1, voxel);
    for (int i = 0; i < places.size; ++i) {
      const VoxelKey key = places.key(i);
      const std::uint64_t bit = scramble(scramble(key)) >> (64 - kBits);
      met[bit >> 6] |= std::uint64_t{std::int64_t(key) >= 0} << (bit & 63);
    }
  }
  int empty = 0;
  for (const std::uint64_t word : met) empty += __builtin_popcountll(~word);
  return (1 << kBits) * std::log(double(1 << kBits) / std::max(empty, 1));
}

Voxels downsample(const Point* points, std::size_t count, float scale, float voxel, Budget& budget) {
  int bits = 10;
  while (bits < 17 && (std::size_t{1} << bits) < 3 * count) ++bits;
  VoxelNumbers numbers(bits);
  struct Total {
    Sum sum;
  };
  std::vector<Total> sums;
  sums.reserve(count);
  for (std::size_t first = 0; first < count; first += Places::kMost) {
    check_now_and_then(budget, first);
    const Batch batch(Places(points + first, count - first, scale, voxel));
    unsigned found[Places::kMost];
    numbers.number_all(batch.keys, batch.size, found, budget);
    sums.resize(numbers.keys().size());
    for (int i = 0; i < batch.size; ++i) sums[found[i]].sum += batch.sums[i];
  }

  const VoxelKey corner = corner_of(numbers.keys());
  const std::vector<Coded> order = morton_order(numbers.keys(), corner, budget);
  Voxels voxels{std::vector<Point>(order.size()),
                std::vector<std::uint64_t>(order.size()),
                {place_of(corner), VoxelNumbers(), {}}};
  Blocks& blocks = voxels.blocks;
  for (int i = 0; i < int(order.size()); ++i) {
    check_now_and_then(budget, i);
    const Sum sum = sums[order[i].number].sum;
    const VoxelKey key = numbers.keys()[order[i].number];
    voxels.centroids[i] = place_of(key) * voxel + Point{sum[0], sum[1], sum[2]} * (1 / sum[3]);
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
