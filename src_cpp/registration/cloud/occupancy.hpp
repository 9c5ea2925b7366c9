// A cloud as a dense grid, in which each cell says which ways its surfaces face.
#pragma once

#include "registration/cloud/surface.hpp"

namespace pmc {

class Occupancy {
 public:
  static constexpr int kBlock = 256;  // cells that may be read at once, from up to one block outside the grid

  Occupancy(const Surface& surface, Budget& budget);

  int size() const { return sides_[0] * sides_[1] * sides_[2]; }
  const std::uint8_t* cells() const { return cells_.data() + kBlock; }

  // A bit for each of the cloud's commonest directions that the patch faces, and one for none of them.
  std::uint8_t kinds(const Patch& patch) const;

  // How many cells on a step leads. At the grid's sides, steps wrap round to the next row.
  std::int64_t offset(Point step) const {
    const Point along = axes_.rotate(step) * (1 / cell_);
    return (std::llround(along.x) * sides_[1] + std::llround(along.y)) * sides_[2] + std::llround(along.z);
  }

  std::array<int, 3> strides() const { return {sides_[1] * sides_[2], sides_[2], 1}; }

  Point centre_of(int cell) const {
    const Point at{float(cell / strides()[0]), float(cell / sides_[2] % sides_[1]), float(cell % sides_[2])};
    return axes_.rotate_back(low_ + (at + Point{0.5f, 0.5f, 0.5f}) * cell_);
  }

 private:
  void choose_directions(const std::vector<Patch>& sample);
  void lay_sheet(const Box& box);
  void lay_grid(const std::vector<Patch>& sample);

  Pose axes_;  // the cloud's own, the shortest first, so that the grid is small however the cloud is rotated
  Point low_;
  float cell_ = 1.4f;  // voxels
  std::array<int, 3> sides_;
  std::vector<Point> directions_;
  std::vector<std::uint8_t> cells_;
};

}  // namespace pmc
