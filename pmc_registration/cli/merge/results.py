"""What `merge` writes and prints, whatever it has merged."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...geometry.grids import Grid
from ...geometry.poses import Array
from ...io.atomic import write_text
from ...registration import Registration
from .. import summary
from ..pictures import draw_grid, draw_ties
from ..report.runs import write_run_report

OWN_FILES = {"poses": "poses.json", "picture": "ties.png", "report": "report.html"}
POSES_VERSION = 1
FIELDS = "accepted", "reason", "transform", "translation", "quaternion", "covariance", "confidence", "counts"


@dataclass(frozen=True, eq=False)
class Merged:
    paths: Sequence[Path]
    results: Sequence[Registration]
    files: dict[str, Path]
    """Written so far."""
    points: Array
    places: dict[int, Array]
    """By input that is placed: (N, 3) positions, its middle or its path."""
    ties: dict[str, Array]
    """By kind: (N, 2, 3) ends."""
    grids: Sequence[Grid] = ()

    @property
    def summary(self) -> str:
        return f"{len(self.places)} of {len(self.paths)} placed"


def record_of(merged: Merged) -> dict[str, Any]:
    records = [summary.record(result) for result in merged.results]
    inputs = [
        {"path": str(path)} | {name: record[name] for name in FIELDS}
        for path, record in zip(merged.paths, records, strict=True)
    ]
    return {"version": POSES_VERSION, "inputs": inputs}


def lines_of(merged: Merged) -> Iterator[str]:
    return (f"{name}: {fact}" for name, fact in _facts(merged).items())


def write_merged(merged: Merged, folder: Path, warnings: Sequence[str]) -> dict[str, Path]:
    """Returns all files."""
    files, pictures = merged.files | {name: folder / file for name, file in OWN_FILES.items()}, {}
    write_text(files["poses"], json.dumps(record_of(merged)) + "\n")
    if merged.places:
        draw_ties(merged.points, merged.places, merged.ties, merged.summary, files["picture"])
        pictures["The map from above, and what hangs on what."] = files["picture"].read_bytes()
    else:
        del files["picture"]
    for number, grid in enumerate(merged.grids, 1):
        pictures[f"Grid {number}, in cells of {grid.resolution:g} m."] = draw_grid(grid)
    left_out = [line for line, one in zip(lines_of(merged), merged.results, strict=True) if not one.accepted]
    tables = {"Inputs": _facts(merged), "Files": {name: path.name for name, path in files.items()}}
    name = f"{merged.paths[0]} and {len(merged.paths) - 1} more"
    write_run_report(files["report"], (name, merged.summary), [*left_out, *warnings], pictures, tables)
    return files


def _facts(merged: Merged) -> dict[str, str]:
    return {
        f"{k} {path}": _fact(one)
        for k, (path, one) in enumerate(zip(merged.paths, merged.results, strict=True))
    }


def _fact(result: Registration) -> str:
    if not result.accepted:
        return f"left out, {result.reason}"
    position, angles = summary.pose_facts(result.transform).values()
    spread = np.sqrt(np.trace(result.covariance[:3, :3]))
    return f"at {position}, {angles}; σ {spread:.3f}, confidence {result.confidence:.2f}"
