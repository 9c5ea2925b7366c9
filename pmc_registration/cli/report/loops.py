"""The report of `loops`."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ...loop_closure.review import Agreement
from ...loop_closure.snapshot import Snapshot
from ..pictures import draw_grid, draw_timeline
from .runs import write_run_report

LEVELLED_BY = {"gravity": "gravity", "structure": "floor and walls"}


def write_loops_report(
    files: Mapping[str, Path],
    headline: tuple[str, str],
    run: Snapshot,
    revisits: Agreement,
    doubts: Sequence[str],
) -> None:
    pictures = {
        "The map from above, with the path in blue and the loops in red.": files["picture"].read_bytes()
    }
    events: dict[str, list[int]] = {"loop": [loop.source_id for loop in run.loops]}
    events["revisit with no loop"] = revisits.rows[~revisits.is_closed].tolist()
    for row, code in run.refusals:
        events.setdefault(f"refused: {code}", []).append(row)
    for row, kind in run.unusual.items():
        events.setdefault(f"step: {kind.name.lower()}", []).append(row)
    seconds = _seconds(run)
    pictures["Along the time: loops, refusals, and how far revisits lie from the earlier pass."] = (
        draw_timeline(
            {name: seconds[rows] for name, rows in events.items()},
            seconds[-1],
            ("gap at a revisit (m)", seconds[revisits.measured], revisits.gaps),
        )
    )
    for floor in run.drawing.floors:
        pictures[
            f"The grid, in cells of {floor.grid.resolution:g} m, at a height of {floor.height:.1f} m."
        ] = draw_grid(floor.grid)
    tables = {
        "Path": _of_the_path(run),
        "Revisits": _of_the_revisits(revisits),
        "Map": _of_the_map(run),
        "Refused registrations": {
            code: f"{n:,}" for code, n in Counter(c for _, c in run.refusals).most_common()
        },
        "Files": {name: path.name for name, path in files.items()},
    }
    write_run_report(files["report"], headline, doubts, pictures, tables)


def _seconds(run: Snapshot) -> np.ndarray:
    """Since the start, with the sessions end to end."""
    steps = np.diff(run.stamps).clip(0) * (np.diff(run.chain["session"]) == 0)
    return np.append(0, np.cumsum(steps))


def _of_the_path(run: Snapshot) -> dict[str, str]:
    moved = np.linalg.norm(
        (run.solution.poses - run.chain["odometry"])[run.chain["session"] == 0, :3, 3], axis=1
    )
    return {
        "length": f"{sum(run.chain['path'][end - 1] for _, end in run.chain.sessions()):,.0f} m",
        "sessions": str(len(run.chain.sessions())),
        "keyframes": f"{len(run.keyframes):,}",
        "loops": f"{len(run.loops):,}",
        "largest correction": f"{moved.max():.2f} m",
    }


def _of_the_revisits(revisits: Agreement) -> dict[str, str]:
    facts = {"keyframes at a place seen before": f"{len(revisits.rows):,}"}
    if len(revisits.rows):
        facts["with a loop nearby"] = f"{revisits.is_closed.mean():.0%}"
    if len(revisits.gaps):
        facts["median gap to the earlier pass"] = f"{np.median(revisits.gaps):.2f} m"
        facts["largest gap"] = f"{revisits.gaps.max():.2f} m"
    return facts


def _of_the_map(run: Snapshot) -> dict[str, str]:
    drawing, levelling = run.drawing, run.drawing.levelling
    kept, count = sum(int(mask.sum()) for mask in drawing.masks), sum(map(len, drawing.masks))
    tilt = (
        f"{math.degrees(levelling.tilt):.1f}°, by {LEVELLED_BY[levelling.source]}"
        if levelling.source
        else "unknown"
    )
    return {
        "tilt": tilt,
        "points left out as moved": f"{1 - kept / max(count, 1):.1%}",
        "keyframes pruned": f"{sum(not len(keyframe.points) for keyframe in run.keyframes):,}",
        "floors with a grid": str(len(drawing.floors)),
    }
