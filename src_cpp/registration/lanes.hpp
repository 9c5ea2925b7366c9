// kFloatLanes points, patches or poses at once.
#pragma once

#include "common/shuffles.hpp"

namespace pmc::PMC_PATH {

// The rows from `first` on, where the last of `count` fills the lanes that are left.
inline Ints rows_from(int first, int count) { return smaller(first + lane_numbers(), count - 1 + Ints{}); }

// Which of those lanes have a row of their own.
inline Ints within(int first, int count) { return lane_numbers() < count - first; }

struct Lanes {
  Floats x, y, z;

  static Lanes at(const Columns& columns, int first) {
    return {load<Floats>(&columns.x[first]), load<Floats>(&columns.y[first]),
            load<Floats>(&columns.z[first])};
  }
  // The last of `count` fills the lanes that are left.
  static Lanes at(const Point* points, std::size_t first, std::size_t count) {
    if (first + kFloatLanes >= count) {  // as each point is read with one float more
      Lanes few{};
      for (int lane = 0; lane < kFloatLanes; ++lane) few.set(lane, points[std::min(first + lane, count - 1)]);
      return few;
    }
    const float* rows[kFloatLanes];
    Floats read[4];
#pragma GCC unroll 16
    for (int lane = 0; lane < kFloatLanes; ++lane)
      rows[lane] = reinterpret_cast<const float*>(points + first + lane);
    gather_quads(rows, read);
    return {read[0], read[1], read[2]};
  }
  static Lanes all(Point p) { return {splat(p.x), splat(p.y), splat(p.z)}; }

  Point operator[](int lane) const { return {x[lane], y[lane], z[lane]}; }
  void set(int lane, Point p) { x[lane] = p.x, y[lane] = p.y, z[lane] = p.z; }
  Lanes operator+(const Lanes& b) const { return {x + b.x, y + b.y, z + b.z}; }
  Lanes operator-(const Lanes& b) const { return {x - b.x, y - b.y, z - b.z}; }
  Lanes operator*(Floats s) const { return {x * s, y * s, z * s}; }
  Floats dot(const Lanes& b) const { return multiply_add(x, b.x, multiply_add(y, b.y, z * b.z)); }
  Lanes cross(const Lanes& b) const { return {y * b.z - z * b.y, z * b.x - x * b.z, x * b.y - y * b.x}; }
  Floats squared() const { return dot(*this); }
  Point summed() const { return {sum(x), sum(y), sum(z)}; }
  Box box() const { return {{least(x), least(y), least(z)}, {greatest(x), greatest(y), greatest(z)}}; }

  Floats squared_gap(const Box& box) const {
    const Lanes a = all(box.low) - *this, b = *this - all(box.high);
    return Lanes{larger(larger(a.x, b.x), Floats{}), larger(larger(a.y, b.y), Floats{}),
                 larger(larger(a.z, b.z), Floats{})}
        .squared();
  }
};

struct Patches {
  Lanes point, normal;
  Floats flatness, sided;

  // Lane i is *patch_of(i).
  template <class PatchOf>
  __attribute__((always_inline)) static Patches of(const PatchOf& patch_of) {
    static_assert(sizeof(Patch) == 8 * sizeof(float));
    const float* rows[kFloatLanes];
    Floats a[4], b[4];
#pragma GCC unroll 16
    for (int lane = 0; lane < kFloatLanes; ++lane)
      rows[lane] = reinterpret_cast<const float*>(patch_of(lane));
    gather_quads(rows, a);
#pragma GCC unroll 16
    for (const float*& row : rows) row += 4;
    gather_quads(rows, b);
    return {{a[0], a[1], a[2]}, {a[3], b[0], b[1]}, b[2], b[3]};
  }
  __attribute__((always_inline)) static Patches at(const Patch* patches, Ints rows) {
    return of([&](int lane) { return patches + unsigned(rows[lane]); });
  }
  __attribute__((always_inline)) static Patches at(const Patch* patches, int first, int count) {
    if (first + kFloatLanes > count) return at(patches, rows_from(first, count));
    return of([&](int lane) { return patches + first + lane; });
  }
  static Patches all(const Patch& patch) {
    return {Lanes::all(patch.point), Lanes::all(patch.normal), splat(patch.flatness), splat(patch.sided)};
  }

  Patch operator[](int lane) const { return {point[lane], normal[lane], flatness[lane], sided[lane]}; }
};

struct Poses {
  Lanes rotation[3], translation;

  static Poses all(const Pose& pose) {
    const Matrix& rows = pose.rotation;
    return {{Lanes::all(rows[0]), Lanes::all(rows[1]), Lanes::all(rows[2])}, Lanes::all(pose.translation)};
  }

  void set(int lane, const Pose& pose) {
    for (int row = 0; row < 3; ++row) rotation[row].set(lane, pose.rotation[row]);
    translation.set(lane, pose.translation);
  }

  Lanes rotate(const Lanes& p) const { return {rotation[0].dot(p), rotation[1].dot(p), rotation[2].dot(p)}; }
  Lanes operator()(const Lanes& p) const { return rotate(p) + translation; }
  Patches operator()(const Patches& p) const {
    return {(*this)(p.point), rotate(p.normal), p.flatness, p.sided};
  }
};

}  // namespace pmc::PMC_PATH
