// The pipeline's graph: the paper's consistency graph, less the edges that normals or gravity rule out.
#pragma once

#include "common/bit_matrix.hpp"
#include "registration/lanes.hpp"

namespace pmc::PMC_PATH {

// Unless normals are sided they have no sign, and only magnitudes compare.
inline Floats differ(Floats p, Floats q, Floats sided) {
  return magnitude(sided > 0 ? p - q : magnitude(p) - magnitude(q));
}

inline Floats square(Floats x) { return x * x; }

// In a plane, one match's normals fix the heading up to 180°. This is the squared distance by which it then
// lays the step `dx` beside the step `dy`.
inline Floats aside(const Lanes& dx, const Lanes& n, const Lanes& dy, const Lanes& m) {
  const Floats alike = dx.dot(n) * dy.dot(m) + (dx.x * n.y - dx.y * n.x) * (dy.x * m.y - dy.y * m.x);
  return dx.squared() + dy.squared() - 2 * magnitude(alike);
}

// Which of the matches `rows` agree with match i in their normals, and with gravity.
inline Word normals_agree(const Match* matches, int i, Ints rows, GraphRules rules) {
  const Patches a = Patches::all(matches[i].source), b = Patches::all(matches[i].target);
  const Patches x = Patches::of([&](int lane) { return &matches[unsigned(rows[lane])].source; });
  const Patches y = Patches::of([&](int lane) { return &matches[unsigned(rows[lane])].target; });
  const Lanes dx = x.point - a.point, dy = y.point - b.point;
  const Floats length = rough_root(squared_length(dx.x, dx.y, dx.z));
  // The less flat the patches, the less their normals bind.
  const Floats slack_i = rules.angle_tolerance * (2 - smaller(a.flatness, b.flatness));
  const Floats slack_j = rules.angle_tolerance * (2 - smaller(x.flatness, y.flatness));
  const auto allowed = [&](Floats slope, float least) { return multiply_add(length, slope, splat(least)); };
  if (rules.planar) {
    return mask_of((aside(dx, a.normal, dy, b.normal) <= square(allowed(slack_i, rules.epsilon))) &
                   (aside(dx, x.normal, dy, y.normal) <= square(allowed(slack_j, rules.epsilon))));
  }
  const Floats sided_i = a.sided * b.sided, sided_j = x.sided * y.sided;
  const Floats rises = make<Floats>([&](int lane) { return matches[unsigned(rows[lane])].rise; });
  return mask_of(
      (differ(dx.dot(a.normal), dy.dot(b.normal), sided_i) <= allowed(slack_i, 1)) &
      (differ(dx.dot(x.normal), dy.dot(y.normal), sided_j) <= allowed(slack_j, 1)) &
      (differ(a.normal.dot(x.normal), b.normal.dot(y.normal), sided_i * sided_j) <= slack_i + slack_j) &
      (magnitude(rises - matches[i].rise) <= allowed(splat(rules.tilt), rules.epsilon)));
}

// Few pairs agree in length, and only those are tested further.
inline void compatibility_graph(const Match* matches, int count, GraphRules rules, Effort effort, Word* bits,
                                std::size_t stride) {
  Columns x(count), y(count);
  for (int i = 0; i < count; ++i) x.set(i, matches[i].source.point), y.set(i, matches[i].target.point);
  fill_symmetric(bits, count, stride, effort.threads, effort.budget,
                 [&](int i, int first, int words, Word* out) {
                   const Lanes xi = Lanes::all(x[i]), yi = Lanes::all(y[i]);
                   int rows[64 * kWordLanes + kFloatLanes], *end = rows;
                   for (int j = 64 * first; j < std::min(64 * (first + words), i); j += kFloatLanes) {
                     const Lanes dx = Lanes::at(x, j) - xi, dy = Lanes::at(y, j) - yi;
                     end = append_lanes(end,
                                        lengths_agree(squared_length(dx.x, dx.y, dx.z),
                                                      squared_length(dy.x, dy.y, dy.z), rules.epsilon),
                                        j);
                   }
                   store(end, Ints{} + i);
                   std::fill_n(out, kWordLanes, 0);
                   for (const int* at = rows; at < end; at += kFloatLanes) {
                     const Ints own = smaller(load<Ints>(at), Ints{} + i);
                     const Word agree = normals_agree(matches, i, own, rules) & mask_of(own < i);
#pragma GCC unroll 16
                     for (int lane = 0; lane < kFloatLanes; ++lane)
                       out[(at[lane] >> 6) % kWordLanes] |= (agree >> lane & 1) << (at[lane] & 63);
                   }
                 });
  check(effort.budget);
}

}  // namespace pmc::PMC_PATH
