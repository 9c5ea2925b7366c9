"""`merge` on saved runs."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...config.loop_closure import LoopSettings
from ...geometry.poses import transform_points
from ...io import write_cloud
from ...loop_closure.mapper import Mapper
from ...loop_closure.results import remarks_on, write_results
from ..terminal import note, progress
from .results import Merged


def merge_runs(paths: Sequence[Path], settings: LoopSettings, folder: Path, voxel: float | None) -> Merged:
    mapper, results = Mapper.of_largest_group(
        paths, settings, lambda pairs: progress(pairs, "registering submaps", len(pairs))
    )
    if not len(mapper):
        raise ValueError("no run has a keyframe")
    run = mapper.snapshot()
    files = write_results(run, folder, np.eye(4))
    if voxel:
        write_cloud(files["map"], run.drawing.cloud(voxel))
    for line in remarks_on(run.drawing):
        note(line)
    if not run.in_map.all():
        note("warning: a part of a run, after its odometry started afresh, is tied to nothing and stays out")
    level, sizes = (
        run.drawing.levelling.transform,
        {k: r.counts["keyframes"] for k, r in enumerate(results) if r.accepted},
    )
    owners, positions = (
        np.repeat(list(sizes), list(sizes.values())),
        transform_points(level, run.solution.poses[:, :3, 3]),
    )
    ends = np.array([(loop.source_id, loop.target_id) for loop in run.loops], int).reshape(-1, 2)
    ends = ends[(owners[ends[:, 0]] != owners[ends[:, 1]]) & run.in_map[ends[:, 0]]]
    places = {k: positions[(owners == k) & run.in_map] for k in sizes}
    points, grids = transform_points(level, run.drawing.cloud()), [floor.grid for floor in run.drawing.floors]
    return Merged(paths, results, files, points, places, {"loop between runs": positions[ends]}, grids)
