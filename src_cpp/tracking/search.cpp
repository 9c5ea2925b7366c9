// Correlative scan matching over every position and heading. A block of positions is scored in vector lanes,
// and given up as soon as its first beams show that it cannot be among the best.
#include <algorithm>
#include <tuple>

#include "tracking/api.hpp"

namespace pmc::tracking {
namespace {

constexpr int kLanes = Field::kLanes, kRows = 4, kBlock = kLanes * kRows;
constexpr int kChunk = 16;  // beams, whose scores fit in a byte
constexpr int kMostBeams = 12 * kChunk;
constexpr float kSwing = 6;     // cells by which most ends move, at most, from one heading to the next
constexpr float kLuck = 1.2f;   // a sample's score is within 2.4 σ of the whole's; a beam's σ is under 0.5
constexpr float kApart = 2.5f;  // steps between two peaks
constexpr int kAlignedForEach = 16;  // peaks, for each pose that is wanted, as the raster ranks them roughly
constexpr int kBlocksForEach = 16;   // and one more for this many blocks, as a large map has more aliases
constexpr float kRoughness = 0.12f;  // of the beams
constexpr float kTold = 2.5f;        // cells from a wall
constexpr float kToldLeast = 0.7f;   // of the beams, where half are those that tell two poses apart
constexpr double kSameHeading = 0.05;
constexpr std::size_t kKept = 8192;  // poses, before those that lie together are thinned

struct Found {
  int score, column, row, heading;
  bool operator<(const Found& other) const {
    return std::tie(other.score, row, column, heading) <
           std::tie(score, other.row, other.column, other.heading);
  }
};

int rounded(float steps) { return int(steps + (Field::kSearchRange + 0.5f)) - Field::kSearchRange; }

// The first poses, less each that is near an earlier one.
std::vector<Pose> apart(const std::vector<Pose>& poses, double cells, double radians, int most) {
  std::vector<Pose> kept;
  for (const Pose& pose : poses) {
    const auto is_near = [&](const Pose& other) {
      return std::abs(pose[0] - other[0]) < cells && std::abs(pose[1] - other[1]) < cells &&
             std::abs(std::remainder(pose[2] - other[2], 2 * M_PI)) < radians;
    };
    if (int(kept.size()) == most) break;
    if (std::none_of(kept.begin(), kept.end(), is_near)) kept.push_back(pose);
  }
  return kept;
}

class Search {
 public:
  Search(const Field& field, const std::vector<Beam>& beams, const Window& window, float least, float spread)
      : field_(field), is_global_(window.half[0] < 0) {
    std::vector<Point> ends;
    std::vector<float> ranges;
    for (const Beam& beam : beams) {
      if (beam.end.norm() > Field::kSearchRange || ends.size() == kMostBeams) continue;
      ends.push_back(beam.end), ranges.push_back(beam.end.norm());
    }
    if (!(count_ = int(ends.size()))) return;
    std::sort(ranges.begin(), ranges.end());
    const int round = std::clamp(int(2 * M_PI * ranges[3 * count_ / 4] / kSwing), 72, 360);
    const int half = is_global_ ? round : int(std::ceil(std::min(window.half[2], M_PI) * round / 2 / M_PI));
    step_ = 2 * M_PI / round, headings_ = std::min(2 * half + 1, round),
    first_ = window.centre[2] - half * step_;
    offsets_.reserve(std::size_t(headings_) * count_);
    for (int k = 0; k < headings_; ++k) {
      const Point by{float(std::cos(first_ + k * step_)), float(std::sin(first_ + k * step_))};
      for (Point end : ends) {
        const Point at = end.rotated(by) * (1.0f / Field::kStep);
        offsets_.push_back(rounded(at.y) * int(field.stride()) + rounded(at.x));
      }
    }
    spread_ = int(spread * Field::kFullScore * count_);
    raise_bar(std::max(int(least * Field::kFullScore * count_), 1));
  }

  // Leaves out the headings that none of these has.
  void keep_headings_of(const std::vector<Fit>& fits) {
    if (!headings_) return;
    is_skipped_.assign(headings_, true);
    for (const Fit& one : fits) {
      const int nearest = int(std::lround(std::remainder(one.pose[2] - first_, 2 * M_PI) / step_));
      for (int k = nearest - 1; k <= nearest + 1; ++k) is_skipped_[(k + 2 * headings_) % headings_] = false;
    }
  }

  // Of the block whose corner this is, the positions before `end_column` and `end_row`.
  void score_block(int column, int row, int end_column, int end_row) {
    const std::ptrdiff_t corner = field_.step_index(column, row), stride = field_.stride();
    std::uint8_t mask[kBlock], any = 0;
    for (int k = 0; k < kBlock; ++k) {
      const bool is_inside = column + k % kLanes < end_column && row + k / kLanes < end_row;
      const bool is_free = !is_global_ || field_.free()[corner + k / kLanes * stride + k % kLanes];
      any |= mask[k] = is_inside && is_free ? 255 : 0;
    }
    blocks_ += any != 0;
    for (int heading = 0; any && heading < headings_; ++heading) {
      if (!is_skipped_.empty() && is_skipped_[heading]) continue;
      std::int16_t sums[kBlock] = {};
      if (!scored(field_.scores() + corner, &offsets_[std::size_t(heading) * count_], mask, sums)) continue;
      for (int k = 0; k < kBlock; ++k) {
        if (sums[k] < bar_ || !is_peak(sums, k)) continue;
        found_.push_back({sums[k], column + k % kLanes, row + k / kLanes, heading});
        raise_bar(sums[k] - spread_);
      }
    }
    if (found_.size() < 2 * kKept) return;
    std::nth_element(found_.begin(), found_.begin() + kKept, found_.end());
    raise_bar(found_[kKept].score), found_.resize(kKept);
  }

  // After `best`: whether so many poses score about as well as the first, within the raster's errors.
  bool is_crowded(std::size_t many) const {
    const int last = found_[std::min(many, found_.size() - 1)].score;
    return last >= found_[0].score - kRoughness * Field::kFullScore * count_;
  }

  int blocks() const { return blocks_; }

  std::vector<Pose> best(int most) {
    std::sort(found_.begin(), found_.end());
    std::vector<Pose> poses;
    for (const Found& one : found_) {
      if (one.score < bar_) break;
      poses.push_back(
          {Field::position_of(one.column), Field::position_of(one.row), first_ + one.heading * step_});
    }
    return apart(poses, kApart * Field::kStep, kApart * step_, most);
  }

 private:
  // False once no position of the block is likely to reach the bar.
  bool scored(const std::uint8_t* corner, const int* offsets, const std::uint8_t* mask,
              std::int16_t* sums) const {
    using Lanes = std::uint8_t __attribute__((vector_size(kLanes), aligned(1), may_alias));
    const std::ptrdiff_t stride = field_.stride();
    for (int first = 0; first < count_; first += kChunk) {
      Lanes rows[kRows] = {};
      for (int k = first, last = std::min(first + kChunk, count_); k < last; ++k) {
        for (int r = 0; r < kRows; ++r)
          rows[r] += *reinterpret_cast<const Lanes*>(corner + offsets[k] + r * stride);
      }
      std::int16_t most = 0;
      for (int k = 0; k < kBlock; ++k) {
        sums[k] += reinterpret_cast<const std::uint8_t*>(rows)[k] & mask[k];
        most = std::max(most, sums[k]);
      }
      if (most < needed_[first / kChunk]) return false;
    }
    return true;
  }

  static bool is_peak(const std::int16_t* sums, int k) {
    const auto beats = [&](bool exists, int other) { return !exists || sums[k] > sums[other] - (other > k); };
    return beats(k % kLanes > 0, k - 1) && beats(k % kLanes < kLanes - 1, k + 1) &&
           beats(k >= kLanes, k - kLanes) && beats(k < kBlock - kLanes, k + kLanes);
  }

  void raise_bar(int bar) {
    if (bar <= bar_) return;
    bar_ = bar;
    const float share = std::min(float(bar) / (Field::kFullScore * count_), 1.0f);
    for (int k = 0; k * kChunk < count_; ++k) {
      const float done = std::min((k + 1) * kChunk, count_);
      const float luck = 2 * kLuck * std::sqrt(share * (1 - share) * done * (1 - done / count_));
      needed_[k] = int(Field::kFullScore * (share * done - luck));
    }
  }

  const Field& field_;
  const bool is_global_;
  int count_ = 0, headings_ = 0, spread_ = 0, bar_ = 0, blocks_ = 0;
  double first_ = 0, step_ = 0;
  std::array<int, kMostBeams / kChunk> needed_{};
  std::vector<int> offsets_;
  std::vector<char> is_skipped_;
  std::vector<Found> found_;
};

// Adds the peaks of a search with `chosen`, aligned with all the beams, and keeps the best first. If there
// are fits already, it tries only their headings. False if peaks were left out that may be as good.
bool add_peaks(const Field& field, const std::vector<Beam>& chosen, const std::vector<Beam>& beams,
               const Window& window, float least, float spread, int most, Budget& budget,
               std::vector<Fit>& fits) {
  Search search(field, chosen, window, least, spread);
  if (!fits.empty()) search.keep_headings_of(fits);
  int first[2] = {0, 0}, end[2] = {field.step_columns(), field.step_rows()};
  for (int axis = 0; axis < 2 && window.half[0] >= 0; ++axis) {
    const auto step = [&](double side) {
      return Field::step_of(window.centre[axis] + side * window.half[axis]);
    };
    first[axis] = int(std::clamp<double>(std::floor(step(-1)), 0, end[axis]));
    end[axis] = int(std::clamp<double>(std::ceil(step(1)) + 1, 0, end[axis]));
  }
  for (int row = first[1]; row < end[1] && !budget.expired(); row += kRows) {
    for (int column = first[0]; column < end[0]; column += kLanes)
      search.score_block(column, row, end[0], end[1]);
  }
  const std::size_t wanted = kAlignedForEach * most + search.blocks() / kBlocksForEach;
  const std::vector<Pose> peaks = search.best(wanted);
  for (const Pose& pose : peaks) fits.push_back(quick_fit(field, beams, pose));
  std::stable_sort(fits.begin(), fits.end(), [](const Fit& a, const Fit& b) { return a.hit > b.hit; });
  return peaks.size() < wanted || !search.is_crowded(wanted);
}

std::vector<Pose> poses_of(const std::vector<Fit>& fits) {
  std::vector<Pose> poses;
  for (const Fit& one : fits) poses.push_back(one.pose);
  return poses;
}

// Every other one is a beam that ends near a wall at the first pose, and not at the second.
std::vector<Beam> telling(const Field& field, const std::vector<Beam>& beams, Pose first, Pose second) {
  const auto is_near = [&](const Beam& beam, const Pose& pose) {
    const Point heading{float(std::cos(pose[2])), float(std::sin(pose[2]))};
    return field.nearest(Point{float(pose[0]), float(pose[1])} + beam.end.rotated(heading)).distance < kTold;
  };
  std::vector<Beam> told, mixed;
  std::copy_if(beams.begin(), beams.end(), std::back_inserter(told),
               [&](const Beam& beam) { return is_near(beam, first) && !is_near(beam, second); });
  for (std::size_t k = 0; k < beams.size() && !told.empty(); ++k) {
    mixed.push_back(beams[k]), mixed.push_back(told[k % told.size()]);
  }
  return mixed;
}

}  // namespace

std::vector<Pose> search(const Field& field, const std::vector<Beam>& beams, Window window, float least,
                         float spread, int most, Budget& budget) {
  std::vector<Fit> fits;
  if (!add_peaks(field, beams, beams, window, least, spread, most, budget, fits) && window.half[0] < 0) {
    // Among very many aliases, the best may only be the one that was looked at. So look for what sets it
    // apart.
    const std::vector<Pose> two = apart(poses_of(fits), kApart * Field::kStep, kApart * kSameHeading, 2);
    add_peaks(field, telling(field, beams, two.front(), two.back()), beams, window, kToldLeast, kRoughness,
              most, budget, fits);
  }
  return apart(poses_of(fits), Field::kStep, kSameHeading, most);
}

}  // namespace pmc::tracking
