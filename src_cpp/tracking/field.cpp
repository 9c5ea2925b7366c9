#include <algorithm>
#include <new>

#include "tracking/api.hpp"

namespace pmc::tracking {
namespace {

// Cells around a wall that give its middle, and its direction.
constexpr float kMiddleRadius = 1.6f;
constexpr int kShapeRadius = 5;
// Cells from a wall between which a search's score falls to nothing. Its steps err by about the first.
constexpr float kScoredFully = 2.5f, kScoredAtAll = 7.0f;

}  // namespace

Field::Field(const std::vector<Point>& walls, GridView grid) {
  Point far{grid.columns * grid.resolution, grid.rows * grid.resolution};
  for (Point wall : walls) far = {std::max(far.x, wall.x), std::max(far.y, wall.y)};
  width_ = (int(far.x) + 2 * kMargin) / kTile * kTile + kTile;
  height_ = (int(far.y) + 2 * kMargin) / kTile * kTile + kTile;
  tiles_.resize(std::size_t(width_ / kTile) * (height_ / kTile));
  for (std::size_t k = 0; k < walls.size(); ++k) stamp(walls[k], std::uint32_t(k));
  walls_.reserve(walls.size());
  for (Point wall : walls) walls_.push_back(shape_at(wall, walls));
  draw_rasters(grid);
}

void Field::stamp(Point wall, std::uint32_t index) {
  const Point at = wall + Point{kMargin, kMargin};
  for (int y = int(at.y) - kReach; y <= int(at.y) + kReach; ++y) {
    for (int x = int(at.x) - kReach, last = int(at.x) + kReach; x <= last;) {
      auto& tile = tiles_[std::size_t(y / kTile) * (width_ / kTile) + x / kTile];
      if (!tile) (tile = std::make_unique<Tile>())->fill(kNone);
      std::uint32_t* row = tile->data() + y % kTile * kTile + x % kTile;
      const int count = std::min(last + 1 - x, kTile - x % kTile);
      for (int k = 0; k < count; ++k) {
        const float distance = Point{x + k + 0.5f - at.x, y + 0.5f - at.y}.norm();
        const std::uint32_t entry = std::uint32_t(int(distance * kSubcells)) * kMostWalls + index;
        row[k] = std::min(row[k], distance < kReach ? entry : kNone);
      }
      x += count;
    }
  }
}

Wall Field::shape_at(Point wall, const std::vector<Point>& all) const {
  Point middle{0, 0}, sum{0, 0};
  float close = 0, count = 0, xx = 0, xy = 0, yy = 0;
  for (int y = -kShapeRadius; y <= kShapeRadius; ++y) {
    for (int x = -kShapeRadius; x <= kShapeRadius; ++x) {
      const std::uint32_t entry = entry_at(wall + Point{float(x), float(y)});
      if (entry / kMostWalls > 0.71f * kSubcells) continue;  // the cell has no wall of its own
      const Point to = all[entry % kMostWalls] - wall;
      if (to.dot(to) > (kShapeRadius + 0.5f) * (kShapeRadius + 0.5f)) continue;
      if (to.dot(to) < kMiddleRadius * kMiddleRadius) middle = middle + to, ++close;
      sum = sum + to, ++count, xx += to.x * to.x, xy += to.x * to.y, yy += to.y * to.y;
    }
  }
  const Point mean = sum * (1 / std::max(count, 1.0f));
  xx -= sum.x * mean.x, xy -= sum.x * mean.y, yy -= sum.y * mean.y;
  const float gap = std::hypot(xx - yy, 2 * xy), angle = std::atan2(2 * xy, xx - yy) / 2;
  // Each cell is a cell wide, so two or three of them make no line.
  const float elongation = gap / (xx + yy + count + 1e-6f);
  return {wall + middle * (1 / std::max(close, 1.0f)),
          {-std::sin(angle), std::cos(angle)},
          std::clamp((elongation - 0.3f) / 0.2f, 0.0f, 1.0f)};
}

void Field::draw_rasters(GridView grid) {
  for (Raster* raster : {&scores_, &free_}) {
    raster->reset(static_cast<std::uint8_t*>(std::calloc(step_rows() + 2 * kBorder, stride())));
    if (!*raster) throw std::bad_alloc();
  }
  for (int row = 0; row < step_rows(); ++row) {
    for (int column = 0; column < step_columns(); ++column) {
      const Point at{float(position_of(column)), float(position_of(row))};
      if (!grid.cells) free_[step_index(column, row)] = 1;
      if (const Wall* wall = nearest(at).wall) {
        const float share = (kScoredAtAll - (wall->centre - at).norm()) / (kScoredAtAll - kScoredFully);
        scores_[step_index(column, row)] =
            std::uint8_t(std::lround(kFullScore * std::clamp(share, 0.0f, 1.0f)));
      }
    }
  }
  const auto step = [&](int cell) { return int((cell + 0.5f) * grid.resolution + kMargin) / kStep; };
  for (int row = 0; row < grid.rows; ++row) {
    const std::int8_t* cells = grid.cells + std::size_t(row) * grid.columns;
    for (int column = 0; column < grid.columns; ++column) {
      if (cells[column] >= 0 && cells[column] <= grid.most_free)
        free_[step_index(step(column), step(row))] = 1;
    }
  }
}

}  // namespace pmc::tracking
