// Three numbers, laid out as a row of an (N, 3) array.
#pragma once

#include <cmath>

namespace pmc {

template <class T>
struct Vector3 {
  T x, y, z;

  T operator[](int axis) const { return axis == 0 ? x : axis == 1 ? y : z; }
  Vector3 operator+(Vector3 b) const { return {x + b.x, y + b.y, z + b.z}; }
  Vector3 operator-(Vector3 b) const { return {x - b.x, y - b.y, z - b.z}; }
  Vector3 operator*(T s) const { return {x * s, y * s, z * s}; }
  T dot(Vector3 b) const { return x * b.x + y * b.y + z * b.z; }
  T squared() const { return dot(*this); }
  Vector3 cross(Vector3 b) const { return {y * b.z - z * b.y, z * b.x - x * b.z, x * b.y - y * b.x}; }
  T norm() const { return std::sqrt(squared()); }
  Vector3 unit() const { return *this * (1 / norm()); }  // NaN where there is no length
  template <class U>
  Vector3<U> as() const {
    return {U(x), U(y), U(z)};
  }
};

using Point = Vector3<float>;
using Vector = Vector3<double>;

}  // namespace pmc
