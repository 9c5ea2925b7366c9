"""Maps from above with the path on them, and what happened along the time."""

import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from ..geometry.grids import OCCUPIED, Grid
from ..geometry.poses import Array, transform_points
from ..io.atomic import replacing
from ..io.map_yaml import BLACK, GREY, WHITE
from ..loop_closure.snapshot import Snapshot

# Cells along the longer side of each panel: about one a pixel.
CELLS = 700
# The share of the points on each side that may fall outside the frame, so that strays do not shrink the map.
MARGIN = 0.002
TIES = {  # colours and widths
    "accepted as a pair": ("tab:green", 2.0),
    "borne out by other clouds": ("tab:orange", 2.0),
    "closes a cycle": ("tab:blue", 0.5),
    "loop between runs": ("black", 2.5),
}


def draw_loops(run: Snapshot, before: Array, path: Path) -> None:
    """As the odometry has it, which is the cloud `before`, and as it is corrected. Both are levelled."""
    shown, level = run.in_map, partial(transform_points, run.drawing.levelling.transform)
    maps = [level(before), level(run.drawing.cloud())]
    paths = [level(poses[:, :3, 3]) for poses in (run.chain["odometry"], run.solution.poses)]
    ends = np.array([(loop.source_id, loop.target_id) for loop in run.loops], int).reshape(-1, 2)
    ends = ends[shown[ends].all(axis=1)]
    titles = "Before: the odometry", f"After: {len(ends)} loops closed"
    with _panels(maps, np.vstack([one[shown] for one in paths]), titles, path) as (panels, axes):
        for panel, positions in zip(panels, paths, strict=True):
            panel.plot(*positions[shown][:, axes].T, color="tab:blue", linewidth=1.2)
            lines = list(positions[ends][:, :, axes])
            panel.add_collection(LineCollection(lines, colors="tab:red", linewidths=1.5))


def draw_fixes(points: Array, fixed: Array, left: Array, title: str, path: Path) -> None:
    """The (N, 3) positions that had a fix, and the hypotheses that are left at the end."""
    with _panels([points], np.vstack([fixed, left]), [title], path) as ((panel,), axes):
        panel.plot(*fixed[:, axes].T, ".", color="tab:blue", markersize=4, label="fixes")
        panel.plot(*fixed[:1, axes].T, "o", color="tab:green", label="the first")
        if len(left):
            panel.plot(*left[:, axes].T, "x", color="tab:red", label="hypotheses at the end")
        panel.legend()


def draw_ties(
    points: Array, places: Mapping[int, Array], ties: Mapping[str, Array], title: str, path: Path
) -> None:
    """Numbered paths or single positions, and the (N, 2, 3) ends of each kind of tie between them."""
    with _panels([points], np.vstack(list(places.values())), [title], path) as ((panel,), axes):
        for name, ends in ties.items():
            color, width = TIES[name]
            panel.add_collection(
                LineCollection(list(ends[:, :, axes]), colors=color, linewidths=width, label=name)
            )
        for number, positions in places.items():
            (line,) = panel.plot(*positions[:, axes].T, linewidth=1.2)
            box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": line.get_color()}
            panel.annotate(str(number), positions[0, axes], ha="center", va="center", size=8, bbox=box)
        if ties:
            panel.legend()


def draw_timeline(events: Mapping[str, Array], seconds: float, series: tuple[str, Array, Array]) -> bytes:
    """A PNG with a row of times for each kind of event, the good kind first, above a named series."""
    events = {name: times for row, (name, times) in enumerate(events.items()) if len(times) or not row}
    heights = 0.3 * len(events) + 0.3, 1.8
    figure = Figure(figsize=(12, sum(heights) + 0.6), constrained_layout=True)
    rows, plot = figure.subplots(2, sharex=True, gridspec_kw={"height_ratios": heights})
    for row, times in enumerate(events.values()):
        rows.plot(
            times, np.full(len(times), row), "|", markersize=11, color="tab:orange" if row else "tab:green"
        )
    rows.set(yticks=range(len(events)), yticklabels=list(events), ylim=(len(events) - 0.5, -0.5))
    plot.plot(*series[1:], ".")
    plot.set(
        xlabel="time since the start (s)", ylabel=series[0], xlim=(0, max(seconds, 1e-3)), ylim=(0, None)
    )
    figure.savefig(png := io.BytesIO(), format="png", dpi=110)
    return png.getvalue()


def draw_grid(grid: Grid) -> bytes:
    """A PNG of at most 1400 pixels a side, in which no wall is lost."""
    from PIL import Image

    step = max(grid.cells.shape) // (2 * CELLS) + 1
    cells = np.pad(grid.cells, [(0, -size % step) for size in grid.cells.shape], constant_values=-1)
    cells = cells.reshape(len(cells) // step, step, -1, step).max(axis=(1, 3))
    shades = np.select([cells == OCCUPIED, cells >= 0], [BLACK, WHITE], GREY).astype(np.uint8)
    Image.fromarray(shades[::-1]).save(png := io.BytesIO(), format="png")
    return png.getvalue()


@contextmanager
def _panels(
    maps: Sequence[Array], positions: Array, titles: Sequence[str], path: Path
) -> Iterator[tuple[Any, np.ndarray]]:
    """One for each map, framed alike, with the two axes that they show. Saves the picture afterwards."""
    # Frames are not all z-up: KITTI's has y down.
    axes = np.sort(np.argsort(maps[-1].std(axis=0))[1:])
    bounds = np.vstack([*(np.quantile(one, [MARGIN, 1 - MARGIN], axis=0) for one in maps), positions])
    low, high = bounds[:, axes].min(axis=0) - 1, bounds[:, axes].max(axis=0) + 1
    cells = np.ceil(CELLS * (high - low) / (high - low).max()).astype(int)
    height = 1.2 + 6.5 * min(cells[1] / cells[0], 1.2)
    figure = Figure(figsize=(7 * len(maps), height), constrained_layout=True)
    panels = figure.subplots(1, len(maps), squeeze=False)[0]
    for panel, points, title in zip(panels, maps, titles, strict=True):
        density = np.histogramdd(points[:, axes], cells, list(zip(low, high, strict=True)))[0]
        shading = PowerNorm(0.7, 0, np.quantile(density[density > 0], 0.98))
        frame = low[0], high[0], low[1], high[1]
        panel.imshow(density.T, origin="lower", cmap="Greys", norm=shading, extent=frame)
        panel.set(title=title, xlabel=f"{'xyz'[axes[0]]} (m)", ylabel=f"{'xyz'[axes[1]]} (m)")
    yield panels, axes
    with replacing(path) as draft:
        figure.savefig(draft, dpi=110)
