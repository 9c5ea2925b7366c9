// As much of three-dimensional algebra as RANSAC and PFH need.
#pragma once

#include <cmath>

namespace pmc::paper {

struct Vector3 {  // laid out as a row of an (N, 3) float64 array
  double x, y, z;
};

constexpr double kPi = 3.14159265358979323846;

inline Vector3 operator+(Vector3 a, Vector3 b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
inline Vector3 operator-(Vector3 a, Vector3 b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
inline Vector3 operator*(double scale, Vector3 a) { return {scale * a.x, scale * a.y, scale * a.z}; }
inline double dot(Vector3 a, Vector3 b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
inline double norm(Vector3 a) { return std::sqrt(dot(a, a)); }
inline Vector3 unit(Vector3 a) { return (1 / norm(a)) * a; }  // NaN where there is no length
inline Vector3 cross(Vector3 a, Vector3 b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

}  // namespace pmc::paper
