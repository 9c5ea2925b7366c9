// Checks the widest vector path's kernels against the portable ones, on seeded scenes. It needs no Python, so
// that it can be cross-compiled and run under an emulator. The exit status is the number of failures.
#include <cstdio>
#include <random>

#include "registration/api.hpp"
#include "registration/cloud/keypoints.hpp"

namespace pmc {
namespace {

Budget unlimited;
const Effort kEffort{2, unlimited};
int failures = 0;

// `gap` is how far the two paths differ.
void expect(const char* what, double gap, double most) {
  const bool passed = gap <= most;
  std::printf("%-6s %-32s %.3g, at most %g\n", passed ? "ok" : "FAILED", what, gap, most);
  failures += !passed;
}

// Of rows that hold nothing but `Number`s: the sum of their differences, over the sum of their sizes.
template <class Number, class Row>
double gap_between(const std::vector<Row>& a, const std::vector<Row>& b) {
  if (a.size() != b.size()) return 1;
  const auto *x = reinterpret_cast<const Number*>(a.data()), *y = reinterpret_cast<const Number*>(b.data());
  double gap = 0, size = 0;
  for (std::size_t i = 0; i < a.size() * sizeof(Row) / sizeof(Number); ++i)
    gap += std::abs(double(x[i]) - y[i]), size += std::abs(double(x[i]));
  return gap / size;  // NaN, which fails, if there was nothing to compare
}

using Bits = std::vector<std::uint64_t>;

// The share of the ones that the other lacks.
double gap_between(const Bits& a, const Bits& b) {
  double gap = 0, ones = 0;
  for (std::size_t i = 0; i < a.size(); ++i)
    gap += __builtin_popcountll(a[i] ^ b[i]), ones += __builtin_popcountll(a[i]);
  return gap / ones;
}

std::size_t stride_for(int size) { return (size + 511) / 512 * 8; }

// The same ground and leaning boards on every call, or in a plane walls, with points of their own.
std::vector<Point> scene(unsigned seed, const Pose& pose, bool planar) {
  std::mt19937 layout(1), noise(seed);
  const auto any = [](std::mt19937& random) { return float(random() % 20001) / 10000 - 1; };
  const auto some = [&](std::mt19937& random) {
    return Point{any(random), any(random), planar ? 0 : any(random)};
  };
  std::vector<Point> points;
  for (int board = 0; board < 40; ++board) {
    const bool is_ground = board == 0 && !planar;
    const Point at = some(layout),
                middle = is_ground ? Point{0, 0, -4} : Point{25 * at.x, 25 * at.y, 2 * at.z};
    const Point along = is_ground ? Point{28, 0, 0} : some(layout) * 5;
    const Point across = is_ground ? Point{0, 28, 0} : some(layout) * (planar ? 0 : 4);
    for (int i = 0; i < (is_ground ? 12000 : 500); ++i) {
      const Point step = some(noise);
      points.push_back(pose(middle + along * step.x + across * step.y + some(noise) * 0.03f));
    }
  }
  return points;
}

// A cloud as one path describes it.
struct Described {
  std::shared_ptr<Surface> fine, coarse;
  Model model;
  std::vector<int> keypoints;
  std::vector<Descriptor> descriptors;

  // The keypoints are those of `like`, if there is one.
  Described(const RegistrationKernels& kernels, const std::vector<Point>& points, bool planar,
            const Described* like) {
    for (auto [surface, voxel] : {std::pair{&fine, 1.f / 3}, std::pair{&coarse, 1.f}}) {
      *surface = std::make_shared<Surface>(downsample(points.data(), points.size(), 1, voxel, unlimited),
                                           voxel, planar, unlimited);
      kernels.estimate_normals(**surface, kEffort);
    }
    keypoints = like ? like->keypoints : draw_keypoints(keypoint_chances(*coarse, 1100));
    descriptors.resize(keypoints.size());
    (planar ? kernels.describe_in_plane : kernels.describe)(*coarse, keypoints.data(), keypoints.size(), 12,
                                                            nullptr, kEffort, descriptors.data());
    model = {std::make_shared<NearestTable>(*coarse, unlimited), fine,
             std::make_shared<Visibility>(
                 planar ? Visibility{{0, 0, 0}, {}, FreeSpace({{{0, 0, 0}, points}}, 1, unlimited)}
                        : kernels.visibility_of(points.data(), points.size(), {0, 0, 0}, 1, unlimited))};
    kernels.place_probes(model, keypoints, std::vector<float>(keypoints.size(), 1).data(), unlimited);
  }
};

// A normal's sign means nothing.
std::vector<Point> sizes_of_normals(const std::vector<Patch>& patches) {
  std::vector<Point> sizes;
  for (const Patch& patch : patches)
    sizes.push_back(Point{std::abs(patch.normal.x), std::abs(patch.normal.y), std::abs(patch.normal.z)} *
                    patch.flatness);
  return sizes;
}

void check_registration(const RegistrationKernels& plain, const RegistrationKernels& wide, bool planar) {
  const Pose truth = Pose().nudged({3, -2, planar ? 0.f : 1}, {planar ? 0 : 0.2f, 0, 0.9f}, {0, 0, 0});
  const std::vector<Point> points = scene(2, truth.inverse(), planar);
  const Described a(plain, points, planar, nullptr), b(plain, scene(3, {}, planar), planar, nullptr),
      again(wide, points, planar, &a);
  expect("estimate_normals",
         gap_between<float>(sizes_of_normals(a.fine->patches), sizes_of_normals(again.fine->patches)), 2e-3);
  expect("describe", gap_between<std::uint8_t>(a.descriptors, again.descriptors), 0.02);
  if (!planar)
    expect("visibility_of",
           gap_between<Visibility::Range>(a.model.visibility->cleared, again.model.visibility->cleared),
           1e-3);
  expect("place_probes",
         gap_between<float>(sizes_of_normals(a.model.fine_probes), sizes_of_normals(again.model.fine_probes)),
         2e-3);

  // From here on both paths get the same input. `work` gives what one of them makes of it.
  const auto compare = [&](const char* what, auto number, double most, const auto& work) {
    const auto made = work(plain);
    expect(what, gap_between<decltype(number)>(made, work(wide)), most);
    return made;
  };
  compare("observe", 0.f, 0.02, [&](const RegistrationKernels& kernels) {
    const Observer observer{points.data(), int(points.size()), {0, 0, 0}, 0.5f, 0, 1e3f, 2};
    std::vector<float> is_observed(points.size());
    for (const Observation& one : kernels.observe(observer, points.data(), points.size(), unlimited))
      is_observed[one.index] = 1;
    return is_observed;
  });
  if (!planar)
    compare("describe, sided", std::uint8_t{}, 0.02, [&](const RegistrationKernels& kernels) {
      const Point sensor{0, 0, 5};
      std::vector<Descriptor> sided(a.keypoints.size());
      kernels.describe(*a.coarse, a.keypoints.data(), sided.size(), 7, &sensor, kEffort, sided.data());
      return sided;
    });
  const int count = a.keypoints.size(), others = b.keypoints.size();
  const auto nearest = compare("nearest_descriptors", 0, 0, [&](const RegistrationKernels& kernels) {
    std::vector<Neighbour> found(count + 3 * others);
    kernels.nearest_descriptors({a.descriptors.data(), count, 1, nullptr, nullptr, found.data()},
                                {b.descriptors.data(), others, 3, nullptr, nullptr, found.data() + count},
                                kEffort);
    return found;
  });
  std::vector<Match> matches;
  for (int i = 0; i < count; ++i)
    matches.push_back(
        {a.coarse->patches[a.keypoints[i]], b.coarse->patches[b.keypoints[nearest[i].index]], 0});
  Bits bits(count * stride_for(count)), wide_bits = bits;
  plain.compatibility_graph(matches.data(), count, {1.5f, 0.17f, 0.09f, planar}, kEffort, bits.data(),
                            stride_for(count));
  wide.compatibility_graph(matches.data(), count, {1.5f, 0.17f, 0.09f, planar}, kEffort, wide_bits.data(),
                           stride_for(count));
  expect("compatibility_graph", gap_between(bits, wide_bits), 2e-3);

  const GraphView graph{bits.data(), count, stride_for(count)};
  const std::vector<int> clique =
      portable::kCliqueKernels.max_clique(graph, {500, 1, {}}, unlimited).vertices;
  const Pose rough =
      compare("draw_hypotheses", 0.f, 1e-3,
              [&](const RegistrationKernels& kernels) {
                return kernels.draw_hypotheses(graph, matches.data(), clique, 10, 2, planar, kEffort);
              })[0]
          .pose;
  const Pose aligned = compare("align_coarsely", 0.f, 1e-3, [&](const RegistrationKernels& kernels) {
    return std::vector{kernels.align_coarsely(a.model, b.model, rough, 400, 10)};
  })[0];
  const auto refined = compare("align_finely", 0.f, 1e-3, [&](const RegistrationKernels& kernels) {
    std::vector<Pose> pose{aligned};
    kernels.align_finely(a.model, b.model, pose[0], kEffort);
    return pose;
  });
  expect("the pose, against the truth", gap_between<float>(refined, {truth}), 0.01);

  std::vector<Pose> poses;
  for (int k = 0; k < 11; ++k)
    poses.push_back(aligned.nudged({0.7f * k, 0, 0}, {0, 0, 0.01f * k}, {0, 0, 0}));
  const auto for_each_pose = [&](const auto& work) {
    return [&poses, work](const RegistrationKernels& kernels) {
      std::vector<decltype(work(kernels, poses[0]))> found;
      for (const Pose& pose : poses) found.push_back(work(kernels, pose));
      return found;
    };
  };
  compare("tally of scouts", 0.f, 1e-3, for_each_pose([&](auto& kernels, Pose pose) {
            return kernels.tally(a.model, b.model, pose, 100, 1.5f);
          }));
  compare("count_on", 0.f, 1e-3, for_each_pose([&](auto& kernels, Pose pose) {
            return kernels.count_on(b.model, a.model.probes.data(), count, pose);
          }));
  compare("tally", 0.f, 1e-3, for_each_pose([&](auto& kernels, Pose pose) {
            return kernels.tally(a.model, b.model, pose, 0, 0.5f);
          }));
  compare("conflicts", 0.f, 5e-3, for_each_pose([&](auto& kernels, Pose pose) {
            const Conflicts found = kernels.conflicts(a.model, b.model, pose);
            return Point{float(found.added.size()), float(found.astray.size()), float(found.through.size())};
          }));
  compare("inspect: findings", 0.f, 1e-3, [&](auto& kernels) {
    return kernels.inspect(a.model, b.model, poses.data(), poses.size(), kEffort).findings;
  });
  compare("inspect: contrasts", 0.f, 5e-3, [&](auto& kernels) {
    return kernels.inspect(a.model, b.model, poses.data(), poses.size(), kEffort).contrasts;
  });
  const Occupancy grid(*b.coarse, unlimited);
  compare("find_translations", 0.f, 1e-5,
          [&](auto& kernels) { return kernels.find_translations(a.model, grid, aligned, 20, unlimited); });
  compare("poll_row", std::uint8_t{}, 0, [&](auto& kernels) {
    std::vector<Voter> voters;
    for (int i = 0; i < 200; ++i) voters.push_back({37 * i - 900, std::uint8_t(1 + i)});
    std::vector<std::uint8_t> votes(Occupancy::kBlock);
    kernels.poll_row(grid.cells(), grid.size(), grid.size() / 2, voters.data(), 100, 2, votes.data());
    return votes;
  });
}

// These must agree to the bit.
void check_cliques(const CliqueKernels& plain, const CliqueKernels& wide) {
  for (const auto& [size, epsilon] : {std::pair{130, 40.0}, std::pair{700, 9.0}, std::pair{2100, 2.0}}) {
    std::mt19937 random(size);
    std::vector<double> x(3 * size), y(3 * size);
    for (int i = 0; i < 3 * size; ++i)
      x[i] = random() % 10000 / 100.0, y[i] = i < size / 20 ? x[i] : random() % 10000 / 100.0;
    Bits bits(size * stride_for(size)), wide_bits = bits;
    plain.consistency_graph(x.data(), y.data(), size, epsilon, 2, unlimited, bits.data(), stride_for(size));
    wide.consistency_graph(x.data(), y.data(), size, epsilon, 2, unlimited, wide_bits.data(),
                           stride_for(size));
    expect("consistency_graph", gap_between(bits, wide_bits), 0);
    const GraphView graph{bits.data(), size, stride_for(size)};
    expect("edge_count", std::abs(plain.edge_count(graph) - wide.edge_count(graph)), 0);
    const Solution a = plain.max_clique(graph, {}, unlimited), b = wide.max_clique(graph, {}, unlimited);
    expect("max_clique", a.vertices != b.vertices || a.upper_bound != b.upper_bound || a.steps != b.steps, 0);
  }
}

}  // namespace
}  // namespace pmc

int main() {
  using namespace pmc;
  expect("another path than the portable one", vector_path() == VectorPath::kPortable, 0);
  check_cliques(portable::kCliqueKernels, clique_kernels(vector_path()));
  for (const bool planar : {false, true})
    check_registration(portable::kRegistrationKernels, registration_kernels(vector_path()), planar);
  std::printf("%d failed\n", failures);
  return failures;
}
