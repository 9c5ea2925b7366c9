"""`register_many` on shuffled clouds with two intruders, beside KISS-Matcher with Open3D's pose graph."""

import argparse
import time
from collections.abc import Callable, Sequence
from itertools import combinations, islice

import numpy as np

import pmc_registration as pmc
from pmc_registration.geometry.poses import Array, invert
from scenarios.pairs import Pair
from scenarios.rooms import room_names
from scenarios.views import Views, group, room, survey

from ..markdown import Table
from ..memory import resident_megabytes
from ..registration.methods import FINE_VOXELS, kiss_matcher, use_two_cores, with_icp

GROUPS = {
    "lidar": ["eth_facade", "eth_office", "balm_hall"],
    "object": ["bunny", "dragon"],
    "indoor": [f"3dmatch_{name}" for name in ("home1", "hotel1", "hotel3", "kitchen", "mitlab")],
}
TIMED_PAIRS = 10

Poses = list[Array | None]
Method = Callable[[Sequence[Array], str], Poses]


def ours(clouds: Sequence[Array], _: str) -> Poses:
    return [one.transform if one.accepted else None for one in pmc.register_many(clouds, time_budget=None)]


def pose_graph(clouds: Sequence[Array], family: str) -> Poses:
    """All pairs, refined by GICP, as uncertain edges of Open3D's multiway registration. It starts from the
    spanning tree of the greatest overlap, and the largest part that stays connected is placed."""
    import networkx
    import open3d

    library, distance = open3d.pipelines.registration, 1.5 * FINE_VOXELS[family]
    open3d.utility.set_verbosity_level(open3d.utility.VerbosityLevel.Error)
    whole = (open3d.geometry.PointCloud(open3d.utility.Vector3dVector(points)) for points in clouds)
    thinned, found = (
        [one.voxel_down_sample(FINE_VOXELS[family]) for one in whole],
        networkx.empty_graph(len(clouds)),
    )
    for i, j in combinations(range(len(clouds)), 2):
        pair = Pair(family, "", "", lambda: np.empty(0), lambda: np.empty(0), None, (0, 0))
        bare = kiss_matcher(pair, clouds[i], clouds[j], coarse=False)
        if bare.accepted and np.isfinite(pose := with_icp(pair, clouds[i], clouds[j], bare).transform).all():
            information = library.get_information_matrix_from_point_clouds(
                thinned[i], thinned[j], distance, pose
            )
            found.add_edge(i, j, pose=pose, information=information, weight=information[5, 5])
    members = sorted(max(networkx.connected_components(found), key=len))
    starts, graph = {members[0]: np.eye(4)}, library.PoseGraph()
    for i, j in networkx.bfs_edges(networkx.maximum_spanning_tree(found), members[0]):
        starts[j] = starts[i] @ (invert(found[i][j]["pose"]) if i < j else found[i][j]["pose"])
    for cloud in members:
        graph.nodes.append(library.PoseGraphNode(starts[cloud]))
    for *ends, edge in found.subgraph(members).edges(data=True):
        i, j = sorted(map(members.index, ends))
        graph.edges.append(library.PoseGraphEdge(i, j, edge["pose"], edge["information"], uncertain=True))
    solver, until = (
        library.GlobalOptimizationLevenbergMarquardt(),
        library.GlobalOptimizationConvergenceCriteria(),
    )
    library.global_optimization(
        graph, solver, until, library.GlobalOptimizationOption(distance, reference_node=0)
    )
    left = networkx.empty_graph(len(members))
    left.add_edges_from((edge.source_node_id, edge.target_node_id) for edge in graph.edges)
    poses = {
        members[k]: np.array(graph.nodes[k].pose) for k in max(networkx.connected_components(left), key=len)
    }
    return list(map(poses.get, range(len(clouds))))


METHODS: dict[str, Method] = {"pmc": ours, "kiss-matcher": pose_graph}


def measure(views: Views, family: str, method: Method, seed: int) -> tuple[int, int, int, float, float]:
    """Clouds placed, pairs right and false, seconds, and processor time in our registrations a cloud."""
    clouds, places, rotations = views.shuffled(seed)
    began, spent = time.perf_counter(), time.process_time()
    found = method(clouds, family)
    seconds, spent = time.perf_counter() - began, time.process_time() - spent
    began, pairs = time.process_time(), list(islice(views.truths, TIMED_PAIRS))
    for i, j in pairs:
        pmc.register(clouds[places[i]], clouds[places[j]], time_budget=None)
    one = (time.process_time() - began) / len(pairs)
    poses = [None if found[k] is None else found[k] @ own for k, own in zip(places, rotations, strict=True)]
    placed = sum(pose is not None for pose in poses[: len(views.clouds)])
    return placed, *views.judged(poses), seconds, spent / one / len(clouds)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.multiway.views", description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=["pmc"])
    parser.add_argument("--rooms", action="store_true", help="whole rooms of 3DMatch, in place of the groups")
    parser.add_argument("--survey", nargs=2, metavar=("PLACE", "STATIONS"), help="a simulated place instead")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    use_two_cores()
    scenes = ((name, family, group(name)) for family, names in GROUPS.items() for name in names)
    if options.rooms:
        scenes = ((name, "indoor", room(name)) for name in room_names())
    if options.survey:
        scenes = (
            (name, "lidar", survey(name, options.seed, int(count), 2.0)) for name, count in [options.survey]
        )
    columns = [
        "scene",
        "method",
        "clouds",
        "pairs",
        "placed",
        "right",
        "false",
        "s",
        "registrations a cloud",
        "MB",
    ]
    table = Table("Many clouds", columns)
    for name, family, views in scenes:
        for method in options.methods:
            figures = measure(views, family, METHODS[method], options.seed)
            table.row(name, method, len(views.clouds), len(views.truths), *figures, resident_megabytes())


if __name__ == "__main__":
    main()
