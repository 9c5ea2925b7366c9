// A 2D laser in a planar map. Lengths are in cells, of about 5 cm.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <memory>
#include <vector>

#include "common/budget.hpp"

namespace pmc::tracking {

struct Point {
  float x, y;
  Point operator+(Point other) const { return {x + other.x, y + other.y}; }
  Point operator-(Point other) const { return {x - other.x, y - other.y}; }
  Point operator*(float factor) const { return {x * factor, y * factor}; }
  float dot(Point other) const { return x * other.x + y * other.y; }
  float cross(Point other) const { return x * other.y - y * other.x; }
  float norm() const { return std::sqrt(dot(*this)); }
  Point rotated(Point by) const { return {by.x * x - by.y * y, by.y * x + by.x * y}; }
};

using Pose = std::array<double, 3>;    // x, y and heading
using Matrix = std::array<double, 9>;  // over those

// What a wall looks like around one of its cells.
struct Wall {
  Point centre, normal;
  float flatness;  // 1 on a straight wall, 0 on a post or in clutter
};

// An occupancy grid's cells, with the first at the origin. Without any, all space counts as free.
struct GridView {
  const std::int8_t* cells;
  int rows, columns;
  float resolution;
  int most_free;
};

// The likelihood field: the nearest wall of each cell. Only the tiles that have one take memory.
class Field {
 public:
  static constexpr int kReach = 8;           // cells, within which a wall is known
  static constexpr int kStep = 4;            // cells between the positions that a search tries
  static constexpr int kLanes = 16;          // such positions, which are scored together
  static constexpr int kSearchRange = 1000;  // cells: further beams are left out of a search
  static constexpr int kFullScore = 15;
  static constexpr int kMostWalls = 1 << 24;

  struct Nearest {
    const Wall* wall;  // null beyond kReach
    float distance;    // from the cell's middle
  };

  // The walls must lie at 0 or above.
  Field(const std::vector<Point>& walls, GridView grid);

  Nearest nearest(Point at) const {
    const std::uint32_t entry = entry_at(at);
    return {entry == kNone ? nullptr : &walls_[entry % kMostWalls], float(entry / kMostWalls) / kSubcells};
  }
  bool is_free(Point at) const {
    return holds(at) && free_[step_index(int(at.x + kMargin) / kStep, int(at.y + kMargin) / kStep)];
  }

  // The coarse raster of a search: how well a beam ends at each step, and whether a sensor may be there.
  // It has a border of kSearchRange.
  int step_columns() const { return width_ / kStep; }
  int step_rows() const { return height_ / kStep; }
  std::ptrdiff_t stride() const { return step_columns() + 2 * kBorder; }
  std::ptrdiff_t step_index(int column, int row) const {
    return (row + kBorder) * stride() + column + kBorder;
  }
  const std::uint8_t* scores() const { return scores_.get(); }
  const std::uint8_t* free() const { return free_.get(); }
  static double position_of(double step) { return (step + 0.5) * kStep - kMargin; }
  static double step_of(double position) { return (position + kMargin) / kStep - 0.5; }

 private:
  static constexpr int kTile = 32, kMargin = 64, kSubcells = 30;
  static constexpr int kBorder = kSearchRange / kStep + kLanes + 2;
  // An entry holds the distance above the wall's index, so that the least entry is the nearest wall.
  static constexpr std::uint32_t kNone = ~0u;
  using Tile = std::array<std::uint32_t, kTile * kTile>;
  // From calloc, whose pages take no memory until they are written.
  using Raster = std::unique_ptr<std::uint8_t[], void (*)(void*)>;

  bool holds(Point at) const {
    return at.x >= -kMargin && at.y >= -kMargin && at.x + kMargin < width_ && at.y + kMargin < height_;
  }
  std::uint32_t entry_at(Point at) const {
    if (!holds(at)) return kNone;
    const unsigned x = unsigned(at.x + kMargin), y = unsigned(at.y + kMargin);
    const Tile* tile = tiles_[std::size_t(y / kTile) * (width_ / kTile) + x / kTile].get();
    return tile ? (*tile)[y % kTile * kTile + x % kTile] : kNone;
  }
  void stamp(Point wall, std::uint32_t index);
  Wall shape_at(Point wall, const std::vector<Point>& all) const;
  void draw_rasters(GridView grid);

  int width_ = 0, height_ = 0;
  std::vector<std::unique_ptr<Tile>> tiles_;
  std::vector<Wall> walls_;
  Raster scores_{nullptr, std::free}, free_{nullptr, std::free};
};

struct Beam {
  Point origin, end;
  float tolerance;  // by which its end may miss a wall
  float clear;      // the share of its length that is well away from all that was seen
};

// Thinned, and in an order in which any first few are spread out. Of nearby ends the first is kept.
// `origins` and `slacks`, which add to the tolerance, are for each end, or else empty.
std::vector<Beam> beams_of(const std::vector<Point>& ends, const std::vector<Point>& origins,
                           const std::vector<float>& slacks);

// A pose, and what becomes of the beams there.
struct Fit {
  Pose pose;
  Matrix information;  // from the beams alone
  Matrix posterior;    // with the prior's
  float slip, turn;    // χ² of the position and of the heading, from the prior's mean
  float hit;           // beams that end on a wall
  float near;          // that end on or beside one
  float unknown;       // that end where the map knows nothing, and pass no wall
  float crossed;       // the pieces of wall that beams pass, each of one beam's width
  float rmse;          // of the hits
};

// ICP from `start`, held to `mean` by the information `prior`. That has heavy tails, as wheels slip.
Fit fit(const Field& field, const std::vector<Beam>& beams, Pose start, Pose mean, const Matrix& prior);

// The same roughly, with a sample of the beams. It counts only the hits.
Fit quick_fit(const Field& field, const std::vector<Beam>& beams, Pose start);

// Poses within `half` of `centre`. With a negative half[0], all that are in free space.
struct Window {
  Pose centre, half;
};

// Tries every position and heading, and gives the `most` best that lie apart, roughly aligned. It leaves out
// those that score under `least`, or more than `spread` under the best. Both are shares of the beams.
std::vector<Pose> search(const Field& field, const std::vector<Beam>& beams, Window window, float least,
                         float spread, int most, Budget& budget);

}  // namespace pmc::tracking
