// The pipeline's graph: the paper's consistency graph, less the edges that normals or gravity rule out.
#pragma once

#include "common/bit_matrix.hpp"
#include "registration/lanes.hpp"

namespace pmc::PMC_PATH {

// Normals have no sign, so only magnitudes compare.
inline Floats differ(Floats p, Floats q) { return magnitude(magnitude(p) - magnitude(q)); }

inline Floats square(Floats x) { return x * x; }

// In a plane, one match's normals fix the turn but for a half. This is the squared distance by which it then
// lays the step `dx` beside the step `dy`.
inline Floats aside(const Lanes& dx, const Lanes& n, const Lanes& dy, const Lanes& m) {
  const Floats alike = dx.dot(n) * dy.dot(m) + (dx.x * n.y - dx.y * n.x) * (dy.x * m.y - dy.y * m.x);
  return dx.squared() + dy.squared() - 2 * magnitude(alike);
}

inline void compatibility_graph(const Match* matches, int count, GraphRules rules, Effort effort, Word* bits,
                                std::size_t stride) {
  Columns x(count), y(count), x_normals(count), y_normals(count);
  std::vector<float> slack(count + Columns::kPadding), rise(slack.size());
  for (int i = 0; i < count; ++i) {
    const Match& match = matches[i];
    x.set(i, match.source.point), x_normals.set(i, match.source.normal);
    y.set(i, match.target.point), y_normals.set(i, match.target.normal);
    // The less flat the patches, the less their normals bind.
    slack[i] = rules.angle_tolerance * (2 - std::min(match.source.flatness, match.target.flatness));
    rise[i] = match.rise;
  }
  fill_symmetric(bits, count, stride, effort.threads, effort.budget, [&](int i, int word) {
    const Lanes xi = Lanes::all(x[i]), yi = Lanes::all(y[i]);
    const Lanes ni = Lanes::all(x_normals[i]), mi = Lanes::all(y_normals[i]);
    Word edges = 0;
#pragma GCC unroll 4
    for (int lane = 0; lane < 64; lane += kFloatLanes) {
      const int j = 64 * word + lane;
      const Lanes dx = Lanes::at(x, j) - xi, dy = Lanes::at(y, j) - yi;
      const Lanes nj = Lanes::at(x_normals, j), mj = Lanes::at(y_normals, j);
      const Floats a2 = squared_length(dx.x, dx.y, dx.z), b2 = squared_length(dy.x, dy.y, dy.z);
      const Floats length = rough_root(a2);
      const Floats slack_j = load<Floats>(&slack[j]);
      if (rules.planar) {
        edges |= (lengths_agree(a2, b2, rules.epsilon) &
                  at_most(aside(dx, ni, dy, mi),
                          square(multiply_add(length, splat(slack[i]), splat(rules.epsilon)))) &
                  at_most(aside(dx, nj, dy, mj), square(multiply_add(length, slack_j, splat(rules.epsilon)))))
                 << lane;
        continue;
      }
      edges |= (lengths_agree(a2, b2, rules.epsilon) &
                at_most(differ(dx.dot(ni), dy.dot(mi)), multiply_add(length, splat(slack[i]), splat(1))) &
                at_most(differ(dx.dot(nj), dy.dot(mj)), multiply_add(length, slack_j, splat(1))) &
                at_most(differ(ni.dot(nj), mi.dot(mj)), slack_j + slack[i]) &
                at_most(magnitude(load<Floats>(&rise[j]) - rise[i]),
                        multiply_add(length, splat(rules.tilt), splat(rules.epsilon))))
               << lane;
    }
    return edges;
  });
  check(effort.budget);
}

}  // namespace pmc::PMC_PATH
