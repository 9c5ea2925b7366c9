#include "registration/cloud/occupancy.hpp"

namespace pmc {
namespace {

constexpr double kMostCells = 1 << 24;
constexpr int kDirections = 7;
constexpr float kParallel = 0.85f;  // the cosine from which a patch faces a direction
constexpr float kShapeless = 0.4f;  // the flatness under which a normal says little

bool faces(const Patch& patch, Point direction) { return std::abs(patch.normal.dot(direction)) > kParallel; }

}  // namespace

Occupancy::Occupancy(const Surface& surface, Budget& budget) {
  constexpr int kSample = 1024;
  constexpr float kSpread = 0.3f;  // cells by which a point reaches into the next, as offsets are rounded
  std::vector<Patch> sample;
  for (int i = 0; i < surface.size; i += 1 + surface.size / kSample) sample.push_back(surface.patches[i]);
  if (sample.empty()) sample.push_back({});
  choose_directions(sample);
  surface.planar ? lay_sheet(surface.size ? surface.nodes[0].box : Box{}) : lay_grid(sample);
  cells_.resize(size() + 2 * kBlock);
  for (int i = 0; i < surface.size; ++i) {
    if (i % 1024 == 0) check(budget);
    const Point at = (axes_.rotate(surface.points[i]) - low_) * (1 / cell_);
    const auto inside = [&](int axis) { return at[axis] > 1 && at[axis] < sides_[axis] - 1; };
    if (!((surface.planar || inside(0)) && inside(1) && inside(2))) continue;
    const std::uint8_t own = kinds(surface.patches[i]);
    for (const int x : {at.x - kSpread, at.x + kSpread}) {
      for (const int y : {at.y - kSpread, at.y + kSpread}) {
        for (const int z : {at.z - kSpread, at.z + kSpread})
          cells_[kBlock + (x * sides_[1] + y) * sides_[2] + z] |= own;
      }
    }
  }
}

std::uint8_t Occupancy::kinds(const Patch& patch) const {
  int bits = 0;
  for (std::size_t k = 0; k < directions_.size(); ++k) bits |= faces(patch, directions_[k]) << k;
  return bits | (!bits || patch.flatness < kShapeless) << kDirections;
}

// Greedily: the normal that most others share, then the same among the rest.
void Occupancy::choose_directions(const std::vector<Patch>& sample) {
  constexpr std::size_t kTries = 12;
  std::vector<Patch> left;
  for (const Patch& patch : sample) {
    if (patch.flatness >= kShapeless) left.push_back(patch);
  }
  while (!left.empty() && directions_.size() < kDirections) {
    Point best = left[0].normal;
    float most = 0;
    for (std::size_t i = 0; i < left.size(); i += 1 + left.size() / kTries) {
      float shared = 0;
      for (const Patch& other : left)
        shared += std::max(0.f, std::abs(other.normal.dot(left[i].normal)) - kParallel);
      if (shared > most) most = shared, best = left[i].normal;
    }
    directions_.push_back(best);
    left.erase(std::remove_if(left.begin(), left.end(), [&](const Patch& one) { return faces(one, best); }),
               left.end());
  }
}

// One layer. Its margin is wide, as the middle of a scan may lie well outside what another saw.
void Occupancy::lay_sheet(const Box& box) {
  constexpr float kMargin = 24;  // voxels
  const Point lengths = box.high - box.low + Point{2 * kMargin, 2 * kMargin, 0};
  cell_ = std::max<float>(cell_, std::sqrt(double(lengths.x) * lengths.y / kMostCells));
  axes_.rotation = {{{0, 0, 1}, {1, 0, 0}, {0, 1, 0}}};
  low_ = {-cell_ / 2, box.low.x - kMargin, box.low.y - kMargin};
  sides_ = {1, int(lengths.x / cell_) + 1, int(lengths.y / cell_) + 1};
}

void Occupancy::lay_grid(const std::vector<Patch>& sample) {
  constexpr float kMargin = 4;  // voxels
  const auto axes = Spread(sample.size(), [&](int i) { return sample[i].point.as<double>(); }).axes;
  float low[3], length[3];
  for (int axis = 0; axis < 3; ++axis) {
    axes_.rotation[axis] = axes[2 - axis].as<float>();
    std::vector<float> along;
    for (const Patch& patch : sample) along.push_back(patch.point.dot(axes_.rotation[axis]));
    std::sort(along.begin(), along.end());
    const std::size_t spared = along.size() / 250;  // the last few points would double a scan's grid
    low[axis] = along[spared] - kMargin;
    length[axis] = along[along.size() - 1 - spared] + kMargin - low[axis];
  }
  low_ = {low[0], low[1], low[2]};
  const auto side = [&](int axis) { return std::ceil(double(length[axis]) / cell_); };
  while (side(0) * side(1) * side(2) > kMostCells) cell_ *= 1.1f;
  sides_ = {int(side(0)), int(side(1)), int(side(2))};
}

}  // namespace pmc
