"""The folder of results that the node and the command both write."""

import json
from pathlib import Path

from ..geometry.poses import Array, invert
from ..graph.loop import loop_record
from ..io import write_cloud
from ..io.atomic import write_text
from ..io.trajectories import write_tum
from .closer import LoopCloser

FILES = {
    "keyframes": "keyframes.npz",
    "loops": "loops.json",
    "graph": "graph.g2o",
    "trajectory": "trajectory.tum",
    "map": "map.pcd",
}
GRID = "map.yaml"
LOOPS_VERSION = 1
WAITING = {
    "waiting_on_twins": "waiting to be told from an alias",
    "waiting_for_support": "waiting for support",
    "waiting_outvoted": "outvoted",
}


def write_results(closer: LoopCloser, folder: Path, T_base_sensor: Array) -> bool:
    """Poses and loops are the base's. What cannot be made again comes first. True if a `GRID` is made."""
    folder.mkdir(parents=True, exist_ok=True)
    closer.save(folder / FILES["keyframes"])
    loops = [loop_record(loop.for_base(T_base_sensor)) for loop in closer.loops]
    write_text(folder / FILES["loops"], json.dumps({"version": LOOPS_VERSION, "loops": loops}) + "\n")
    closer.write_g2o(folder / FILES["graph"], T_base_sensor)
    stamps, poses = closer.trajectory()
    write_tum(folder / FILES["trajectory"], stamps, poses @ invert(T_base_sensor))
    write_cloud(folder / FILES["map"], closer.merged_map())
    return closer.write_grid(folder / GRID)


def summary_of(counts: dict[str, int]) -> str:
    """How many loops are in force, and how many wait and why."""
    waiting = ", ".join(f"{counts[name]} {why}" for name, why in WAITING.items() if counts[name])
    return f"{counts['loops']} loops among {counts['keyframes']} keyframes" + f" ({waiting})" * bool(waiting)
