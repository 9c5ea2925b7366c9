// Voxel grids: cleaning raw points, counting occupied voxels, and downsampling.
#pragma once

#include <cstdint>
#include <cstring>
#include <vector>

#include "common/budget.hpp"
#include "registration/geometry.hpp"

namespace pmc {

// Thrown by a registration kernel whose budget has expired.
struct OutOfTime {};

inline void check(Budget& budget) {
  if (budget.expired()) throw OutOfTime{};
}

// For loops of a few nanoseconds a pass.
inline void check_now_and_then(Budget& budget, std::size_t pass) {
  if (pass % 8192 == 0) check(budget);
}

// A voxel's three coordinates in 21 bits each. Points beyond that many voxels have no key.
using VoxelKey = std::uint64_t;
constexpr int kKeyBits = 21;
constexpr float kFarthestVoxel = (1 << (kKeyBits - 1)) - 8;
constexpr VoxelKey kNoVoxel = ~VoxelKey{0};

inline bool has_key(Point p) {
  return std::abs(p.x) < kFarthestVoxel && std::abs(p.y) < kFarthestVoxel && std::abs(p.z) < kFarthestVoxel;
}

// The voxel of a coordinate, counted from the far corner. The sum is exact in float64, and positive.
inline int voxel_index(float coordinate) { return int(coordinate + double(1 << (kKeyBits - 1))); }

inline VoxelKey voxel_key(int x, int y, int z) {
  return VoxelKey(x) | VoxelKey(y) << kKeyBits | VoxelKey(z) << 2 * kKeyBits;
}

inline VoxelKey voxel_key(Point p) {
  return has_key(p) ? voxel_key(voxel_index(p.x), voxel_index(p.y), voxel_index(p.z)) : kNoVoxel;
}

inline unsigned key_along(VoxelKey key, int axis) { return key >> axis * kKeyBits & ((1 << kKeyBits) - 1); }

inline std::uint64_t scramble(VoxelKey key) { return (key ^ key >> 29) * 0x9e3779b97f4a7c15; }

// Numbers voxels from 0 in the order met.
class VoxelNumbers {
 public:
  explicit VoxelNumbers(int bits = 10) : shift_(64 - bits), slots_(std::size_t{1} << bits, -1) {}

  int find(VoxelKey key) const { return slots_[slot_of(key)]; }  // -1 if it has not been met

  int number(VoxelKey key, Budget& budget) {
    int& slot = slots_[slot_of(key)];
    if (slot >= 0) return slot;
    slot = keys_.size();
    keys_.push_back(key);
    if (3 * keys_.size() > slots_.size()) grow(budget);
    return keys_.size() - 1;
  }

  // The same for many. Only collisions take a branch, so whether a voxel is new is never mispredicted.
  void number_all(const VoxelKey* keys, int count, unsigned* numbers, Budget& budget) {
    unsigned size = keys_.size();
    while (3 * (std::size_t{size} + count) > slots_.size()) grow(budget);
    keys_.resize(size + count);
    for (int i = 0; i < count; ++i) __builtin_prefetch(&slots_[scramble(keys[i]) >> shift_]);
    for (int i = 0; i < count; ++i) {
      std::size_t at = scramble(keys[i]) >> shift_;
      keys_[size] = keys[i];
      unsigned number;
      while (keys_[number = std::min<unsigned>(slots_[at], size)] != keys[i])
        at = (at + 1) & (slots_.size() - 1);
      slots_[at] = numbers[i] = number;
      size += number == size;
    }
    keys_.resize(size);
  }

  const std::vector<VoxelKey>& keys() const { return keys_; }

 private:
  std::size_t slot_of(VoxelKey key) const {
    std::size_t at = scramble(key) >> shift_;
    while (slots_[at] >= 0 && keys_[slots_[at]] != key) at = (at + 1) & (slots_.size() - 1);
    return at;
  }

  void grow(Budget& budget) {
    --shift_;
    slots_.assign(2 * slots_.size(), -1);
    for (std::size_t i = 0; i < keys_.size(); ++i) {
      check_now_and_then(budget, i);
      slots_[slot_of(keys_[i])] = i;
    }
  }

  int shift_;
  std::vector<int> slots_;
  std::vector<VoxelKey> keys_;
};

// Writes the rows that are finite and not (0, 0, 0), less `centre`, to `out`. Returns how many.
template <class Scalar>
std::size_t clean(const char* rows, std::size_t count, std::ptrdiff_t row_step, std::ptrdiff_t column_step,
                  Vector centre, Point* out, Budget& budget) {
  std::size_t kept = 0;
  for (std::size_t i = 0; i < count; ++i) {
    check_now_and_then(budget, i);
    Scalar p[3];
    for (int axis = 0; axis < 3; ++axis) {
      std::memcpy(&p[axis], rows + std::ptrdiff_t(i) * row_step + axis * column_step, sizeof(Scalar));
    }
    const Vector local = Vector{p[0], p[1], p[2]} - centre;
    if (!(local.squared() < 1e60) || (p[0] == 0 && p[1] == 0 && p[2] == 0)) continue;
    out[kept++] = local.as<float>();
  }
  return kept;
}

// About how many voxels the points occupy, to a percent while they are under 100,000 (linear counting).
double count_voxels(const Point* points, std::size_t count, float voxel);

// Points `begin` up to `end`.
struct Run {
  int begin, end;
};

// Cubes of kSide voxels. In Morton order, the voxels of one follow each other.
struct Blocks {
  static constexpr int kSideBits = 3, kSide = 1 << kSideBits;

  Point corner;  // in voxels
  VoxelNumbers numbers;
  std::vector<Run> runs;  // by number
};

// The centroid of each occupied voxel, in Morton order.
struct Voxels {
  std::vector<Point> centroids;
  std::vector<std::uint64_t> codes;  // Morton codes, ascending
  Blocks blocks;
};

// Of the points times `scale`, with voxels of edge `voxel`.
Voxels downsample(const Point* points, std::size_t count, float scale, float voxel, Budget& budget);

}  // namespace pmc
