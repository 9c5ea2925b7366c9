"""`merge` on clouds and grids."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from copy import copy
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...config.registration import RegistrationSettings
from ...geometry.poses import transform_points
from ...io import load_cloud, map_yaml, write_cloud
from ...loop_closure.results import FILES, GRID
from ...mapping.mosaic import mosaic
from ...multiway.links import Workers, registered
from ...multiway.pipeline import on_threads, place
from ...multiway.results import Tie
from ...registration import PreparedCloud, voxel_downsample
from ..bag.fleet import cluster_at
from ..terminal import note, progress
from .results import Merged


def merge_clouds(
    paths: Sequence[Path],
    settings: RegistrationSettings,
    folder: Path,
    voxel: float | None,
    scheduler: str | None,
) -> Merged:
    with cluster_at(scheduler) if scheduler else nullcontext() as client:
        clouds = [load_cloud(path).sampled() for path in progress(paths, "reading", len(paths))]
        placement = place(clouds, settings, partial(_on_a_cluster, client) if client else on_threads)
    results = placement.results
    for warning in (warning for result in results for warning in result.warnings):
        note(f"warning: {warning}")
    poses = {k: result.transform for k, result in enumerate(results) if result.accepted}
    # Moved, a missing return would pass for a point.
    parts = {k: transform_points(T, clouds[k].points[clouds[k].points.any(axis=1)]) for k, T in poses.items()}
    points, files = np.vstack([np.empty((0, 3)), *parts.values()]), dict[str, Path]()
    placed = [(grid, pose) for k, pose in poses.items() if (grid := clouds[k].grid)]
    grids = [mosaic(placed)] if placed else []
    if grids:
        map_yaml.write_grid(files.setdefault("grid", folder / GRID), grids[0])
    elif poses:
        points = voxel_downsample(points, voxel) if voxel else points
        write_cloud(files.setdefault("map", folder / FILES["map"]), points)
    places = {k: part.mean(axis=0, keepdims=True) for k, part in parts.items()}
    ties: dict[str, list[Any]] = {}
    for tie in (tie for tie in placement.ties if tie.source in places):
        ties.setdefault(_kind(tie), []).append([places[tie.source][0], places[tie.target][0]])
    return Merged(paths, results, files, points, places, {k: np.array(v) for k, v in ties.items()}, grids)


def _kind(tie: Tie) -> str:
    if tie.confidence is None:
        return "closes a cycle"
    return "accepted as a pair" if tie.is_alone else "borne out by other clouds"


@contextmanager
def _on_a_cluster(
    client: Any, clouds: Sequence[PreparedCloud], settings: RegistrationSettings
) -> Iterator[Workers]:
    """The clouds are sent as tasks, so the workers need not see the files, and Dask replaces lost ones."""
    sent = [client.submit(copy, cloud, pure=False) for cloud in clouds]
    keywords = replace(settings, threads=1).keywords()
    yield lambda tasks: client.gather(
        [client.submit(registered, sent[a], sent[b], keywords | own, pure=False) for a, b, own in tasks]
    )
