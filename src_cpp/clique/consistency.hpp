// The consistency graph: the paper's equations 2 and 3.
#pragma once

#include "common/bit_matrix.hpp"

namespace pmc::PMC_PATH {

inline double distance(const double* a, const double* b) {
  const double x = a[0] - b[0], y = a[1] - b[1], z = a[2] - b[2];
  return std::sqrt(x * x + y * y + z * z);
}

// Equation 2, in float64: this alone defines the graph.
inline double match_distance(const double* x, const double* y, int i, int j) {
  return std::abs(distance(x + 3 * i, x + 3 * j) - distance(y + 3 * i, y + 3 * j));
}

// Both sides of the matches in float32, one array an axis, centred and scaled into [-1, 1].
class ScaledMatches {
 public:
  ScaledMatches(const double* x, const double* y, int size)
      : padded_(64 * words_for(size)), values_(6 * padded_) {
    const double* columns[6] = {x, x + 1, x + 2, y, y + 1, y + 2};
    const auto coordinate = [&](int axis, int i) { return columns[axis][3 * i]; };
    double centre[6];
    for (int axis = 0; axis < 6; ++axis) {
      double low = coordinate(axis, 0), high = low;
      for (int i = 1; i < size; ++i) {
        low = std::min(low, coordinate(axis, i));
        high = std::max(high, coordinate(axis, i));
      }
      centre[axis] = low / 2 + high / 2;
      radius_ = std::max({radius_, high - centre[axis], centre[axis] - low});
    }
    for (int axis = 0; axis < 6 && usable(); ++axis) {
      for (int i = 0; i < size; ++i)
        values_[axis * padded_ + i] = (coordinate(axis, i) - centre[axis]) / radius_;
    }
  }

  double radius() const { return radius_; }
  // Beyond these, float64 itself overflows or underflows, and only float64 can say how.
  bool usable() const { return radius_ > 1e-100 && radius_ < 1e100; }

  // From match i to the kFloatLanes matches from j on, on side 0 or 1.
  Floats squared_distances(int side, int i, int j) const {
    const float* x = &values_[3 * side * padded_];
    const float *y = x + padded_, *z = y + padded_;
    return squared_length(load<Floats>(x + j) - x[i], load<Floats>(y + j) - y[i], load<Floats>(z + j) - z[i]);
  }

 private:
  std::size_t padded_;
  std::vector<float> values_;
  double radius_ = 0;
};

// Equation 3. float32 decides the pairs that are clearly in or out, and float64 the few between.
inline void consistency_graph(const double* x, const double* y, int size, double epsilon, int threads,
                              Budget& budget, Word* bits, std::size_t stride) {
  if (size == 0) return;
  constexpr double kDoubt = 100.0 / (1 << 24);  // radii: rounding moves a distance by under 13 / 2^24
  constexpr double kRoughness = 1.0 / 2000;     // of epsilon, for the rough roots
  constexpr double kLongest = 4;                // radii: no distance within [-1, 1]^3 reaches it
  const ScaledMatches scaled(x, y, size);
  const double scaled_epsilon = scaled.usable() ? std::min(epsilon / scaled.radius(), kLongest) : 0;
  const float surely_in = scaled_epsilon * (1 - kRoughness) - kDoubt;
  const float maybe_in = scaled_epsilon * (1 + kRoughness) + kDoubt;

  const auto row_word = [&](int i, int word) {
    Word in = 0, maybe = 0;
#pragma GCC unroll 16
    for (int lane = 0; lane < 64; lane += kFloatLanes) {
      const Floats a2 = scaled.squared_distances(0, i, 64 * word + lane);
      const Floats b2 = scaled.squared_distances(1, i, 64 * word + lane);
      in |= lengths_agree(a2, b2, surely_in) << lane;
      maybe |= lengths_agree(a2, b2, maybe_in) << lane;
    }
    for (Word doubtful = maybe & ~in; doubtful; doubtful &= doubtful - 1) {
      const int j = 64 * word + __builtin_ctzll(doubtful);
      if (j < i && match_distance(x, y, i, j) <= epsilon) in |= bit(j);
    }
    return in;
  };
  fill_symmetric(bits, size, stride, threads, budget, [&](int i, int first, int count, Word* out) {
    for (int k = 0; k < count; ++k) out[k] = row_word(i, first + k);
  });
}

}  // namespace pmc::PMC_PATH
