// The little linear algebra that the kernels need.
#pragma once

#include <algorithm>
#include <array>

#include "common/vector3.hpp"

namespace pmc {

using Matrix = std::array<Point, 3>;  // by rows

// A rigid motion, or one with a reflection: p -> rotation * p + translation.
struct Pose {
  Matrix rotation{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  Point translation{0, 0, 0};

  Point rotate(Point p) const { return {rotation[0].dot(p), rotation[1].dot(p), rotation[2].dot(p)}; }
  Point rotate_back(Point p) const { return rotation[0] * p.x + rotation[1] * p.y + rotation[2] * p.z; }
  Point operator()(Point p) const { return rotate(p) + translation; }
  bool is_proper() const { return rotation[0].cross(rotation[1]).dot(rotation[2]) > 0; }

  Pose inverse() const {
    return {{rotate({1, 0, 0}), rotate({0, 1, 0}), rotate({0, 0, 1})}, rotate_back(translation) * -1.f};
  }

  // This pose, followed by a rotation by the vector `angle` about `centre` and a translation by `step`.
  Pose nudged(Point step, Point angle, Point centre) const {
    const auto nudge = [half = angle * 0.5f](Point p) {  // Cayley's formula
      return p + half.cross(p + half.cross(p)) * (2 / (1 + half.squared()));
    };
    const Pose back = inverse();
    const Pose rotated{{nudge(back.rotation[0]), nudge(back.rotation[1]), nudge(back.rotation[2])},
                       {0, 0, 0}};
    return {rotated.inverse().rotation, nudge(translation - centre) + centre + step};
  }
};

// The eigenvectors of a symmetric 3 x 3 matrix, for the largest eigenvalue first, by Jacobi's method.
inline std::array<Vector, 3> eigenvectors(std::array<std::array<double, 3>, 3> a) {
  std::array<Vector, 3> v{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  for (int sweep = 0; sweep < 15; ++sweep) {
    const int p = sweep % 3, q = (p + 1) % 3, r = (p + 2) % 3;
    if (std::abs(a[p][q]) <= 1e-9 * (std::abs(a[p][p]) + std::abs(a[q][q]))) continue;
    const double theta = (a[q][q] - a[p][p]) / (2 * a[p][q]);
    const double t = std::copysign(1.0, theta) / (std::abs(theta) + std::sqrt(theta * theta + 1));
    const double c = 1 / std::sqrt(t * t + 1), s = t * c, rp = a[r][p], rq = a[r][q];
    a[p][p] -= t * a[p][q];
    a[q][q] += t * a[p][q];
    a[p][q] = a[q][p] = 0;
    a[r][p] = a[p][r] = c * rp - s * rq;
    a[r][q] = a[q][r] = s * rp + c * rq;
    const Vector old = v[p];
    v[p] = old * c - v[q] * s;
    v[q] = old * s + v[q] * c;
  }
  std::array<int, 3> order{0, 1, 2};
  std::sort(order.begin(), order.end(), [&](int i, int j) { return a[i][i] > a[j][j]; });
  return {v[order[0]], v[order[1]], v[order[2]]};
}

// v^T a v: the eigenvalue, for a unit eigenvector.
inline double along(const std::array<std::array<double, 3>, 3>& a, Vector v) {
  double total = 0;
  for (int k = 0; k < 9; ++k) total += v[k / 3] * a[k / 3][k % 3] * v[k % 3];
  return total;
}

// How some points spread about their mean: along orthogonal axes, the widest first.
struct Spread {
  Vector mean{};
  std::array<Vector, 3> axes;
  std::array<double, 3> variances;

  template <class PointAt>
  Spread(std::size_t count, const PointAt& point_at) {
    for (std::size_t i = 0; i < count; ++i) mean = mean + point_at(i) * (1.0 / count);
    std::array<std::array<double, 3>, 3> scatter{};
    for (std::size_t i = 0; i < count; ++i) {
      const Vector arm = point_at(i) - mean;
      for (int k = 0; k < 9; ++k) scatter[k / 3][k % 3] += arm[k / 3] * arm[k % 3];
    }
    axes = eigenvectors(scatter);
    for (int axis = 0; axis < 3; ++axis)
      variances[axis] = std::max(along(scatter, axes[axis]), 0.0) / std::max<std::size_t>(count, 1);
  }
};

// The least-squares motion from points x to points y, by the SVD of their cross-covariance.
class RigidFit {
 public:
  // A planar motion only rotates about z, and has no mirror image.
  explicit RigidFit(bool planar = false) : planar_(planar) {}

  void add(Point from, Point to) {
    const Vector x = from.as<double>(), y = to.as<double>();
    ++count_;
    sum_x_ = sum_x_ + x;
    sum_y_ = sum_y_ + y;
    for (int i = 0; i < 3; ++i) products_[i] = products_[i] + x * y[i];
  }

  // False if the points lie on a line. With `mirrored`, the best motion that includes a reflection.
  bool solve(bool mirrored, Pose& pose) const {
    if (count_ < 3) return false;
    std::array<Vector, 3> h;
    std::array<std::array<double, 3>, 3> square{};
    for (int i = 0; i < 3; ++i) {
      h[i] = products_[i] - sum_x_ * (sum_y_[i] / count_);
      for (int j = 0; j < 9; ++j) square[j / 3][j % 3] += h[i][j / 3] * h[i][j % 3];
    }
    if (planar_) return !mirrored && rotate_about_z(h, pose);
    const auto times_h = [&](Vector p) { return Vector{h[0].dot(p), h[1].dot(p), h[2].dot(p)}; };
    const std::array<Vector, 3> v = eigenvectors(square);
    const Vector first = times_h(v[0]), second = times_h(v[1]), normal = first.cross(second);
    if (!(normal.squared() > 1e-10 * first.squared() * first.squared())) return false;
    const Vector u0 = first.unit(), u2 = normal.unit(), u1 = u2.cross(u0);
    const Vector v2 = v[0].cross(v[1]) * (mirrored ? -1 : 1);
    for (int i = 0; i < 3; ++i) pose.rotation[i] = (v[0] * u0[i] + v[1] * u1[i] + v2 * u2[i]).as<float>();
    return translate(pose);
  }

 private:
  bool rotate_about_z(const std::array<Vector, 3>& h, Pose& pose) const {
    const Point way = Vector{h[0].x + h[1].y, h[1].x - h[0].y, 0}.unit().as<float>();
    pose.rotation = {{{way.x, -way.y, 0}, {way.y, way.x, 0}, {0, 0, 1}}};
    return std::isfinite(way.x) && translate(pose);
  }

  bool translate(Pose& pose) const {
    pose.translation =
        (sum_y_ * (1.0 / count_)).as<float>() - pose.rotate((sum_x_ * (1.0 / count_)).as<float>());
    return true;
  }

  bool planar_;
  int count_ = 0;
  Vector sum_x_{}, sum_y_{};
  std::array<Vector, 3> products_{};
};

}  // namespace pmc
