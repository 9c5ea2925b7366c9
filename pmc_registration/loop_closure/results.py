"""The folder of results that the node and the command both write."""

import json
import math
from collections.abc import Iterator
from pathlib import Path

from ..geometry.poses import Array, invert, transform_points
from ..graph.g2o import write_g2o
from ..graph.loop import loop_record
from ..io import write_cloud
from ..io.atomic import write_text
from ..io.results_folder import KEYFRAMES, MAP
from ..io.trajectories import write_tum
from ..mapping.drawing import Drawing
from ..mapping.store import write_keyframes
from .grid_files import write_grids
from .snapshot import Snapshot

FILES = {
    "keyframes": KEYFRAMES,
    "loops": "loops.json",
    "graph": "graph.g2o",
    "trajectory": "trajectory.tum",
    "map": MAP,
}
GRID = "map.yaml"
LEVEL_MAP, LEVELLING, DENSE_MAP = "level_map.pcd", "levelling.json", "dense_map.pcd"
LOOPS_VERSION = LEVELLING_VERSION = 1
WAITING = {
    "waiting_on_twins": "waiting to be told from an alias",
    "waiting_for_support": "waiting for support",
    "waiting_outvoted": "outvoted",
}


def write_results(run: Snapshot, folder: Path, T_base_sensor: Array) -> dict[str, Path]:
    """Into the draft of a `ResultsFolder`. Poses and loops are the base's. Returns the files."""
    write_keyframes(folder / FILES["keyframes"], run.chain, run.keyframes, run.loops)
    loops = [loop_record(loop.for_base(T_base_sensor)) for loop in run.loops]
    write_text(folder / FILES["loops"], json.dumps({"version": LOOPS_VERSION, "loops": loops}) + "\n")
    write_g2o(folder / FILES["graph"], run.chain, run.solution, run.loops, T_base_sensor)
    write_tum(folder / FILES["trajectory"], run.stamps, run.solution.poses @ invert(T_base_sensor))
    cloud, levelling = run.drawing.cloud(), run.drawing.levelling
    files = {name: folder / file for name, file in FILES.items()}
    write_cloud(folder / FILES["map"], cloud)
    if levelling.is_needed:
        files |= {"level_map": folder / LEVEL_MAP, "levelling": folder / LEVELLING}
        write_cloud(files["level_map"], transform_points(levelling.transform, cloud))
        record = {
            "version": LEVELLING_VERSION,
            "T_level_map": levelling.transform.tolist(),
            "by": levelling.source,
        }
        write_text(files["levelling"], json.dumps(record) + "\n")
    return files | {
        path.stem.replace("map", "grid"): path for path in write_grids(run.drawing, folder / GRID)
    }


def remarks_on(drawing: Drawing) -> Iterator[str]:
    """What a user would not expect of the files."""
    if (levelling := drawing.levelling).is_needed:
        yield (
            f"the odometry's frame is tilted by {math.degrees(levelling.tilt):.1f}°: the grid and "
            f"{LEVEL_MAP} are level, and {LEVELLING} says how they lie in it"
        )
    if len(drawing.floors) > 1:
        yield f"there are {len(drawing.floors)} floors, and each has a grid"
    if drawing.is_coarsened:
        yield "the map is so wide that its grid has larger cells than grid_resolution"
    if not drawing.floors:
        yield "there is no grid, since the laser is not level"


def summary_of(counts: dict[str, int]) -> str:
    """How many loops are in force, and how many wait and why."""
    waiting = ", ".join(f"{counts[name]} {why}" for name, why in WAITING.items() if counts[name])
    return f"{counts['loops']} loops among {counts['keyframes']} keyframes" + f" ({waiting})" * bool(waiting)
