"""Maps from above, with the path on them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from ..geometry.poses import Array
from ..io.atomic import replacing
from ..loop_closure import LoopCloser

# Cells along the longer side of each panel: about one a pixel.
CELLS = 700
# The share of the points on each side that may fall outside the frame, so that strays do not shrink the map.
MARGIN = 0.002


def draw_loops(closer: LoopCloser, path: Path) -> None:
    """As the odometry has it, and as the loops correct it."""
    shown = closer.in_map()
    maps = [closer.merged_map(corrected=corrected) for corrected in (False, True)]
    paths = [closer.trajectory(corrected)[1][:, :3, 3] for corrected in (False, True)]
    ends = np.array([(loop.source_id, loop.target_id) for loop in closer.loops], int).reshape(-1, 2)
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
