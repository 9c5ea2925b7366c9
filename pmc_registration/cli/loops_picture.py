"""The map from above, as the odometry has it and as the loops correct it."""

from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from ..io.atomic import replacing
from ..loop_closure import LoopCloser

# Cells along the longer side of each panel: about one a pixel.
CELLS = 700
# The share of the points on each side that may fall outside the frame, so that strays do not shrink the map.
MARGIN = 0.002


def draw(closer: LoopCloser, path: Path) -> None:
    shown = closer.in_map()
    maps = [closer.merged_map(corrected=corrected) for corrected in (False, True)]
    paths = [closer.trajectory(corrected)[1][:, :3, 3] for corrected in (False, True)]
    # Odometry frames are not all z-up: KITTI's has y down.
    axes = np.sort(np.argsort(maps[1].std(axis=0))[1:])
    bounds = np.vstack(
        [*(np.quantile(one, [MARGIN, 1 - MARGIN], axis=0) for one in maps), *(p[shown] for p in paths)]
    )
    low, high = bounds[:, axes].min(axis=0) - 1, bounds[:, axes].max(axis=0) + 1
    cells = np.ceil(CELLS * (high - low) / (high - low).max()).astype(int)
    ends = np.array([(loop.source_id, loop.target_id) for loop in closer.loops], int).reshape(-1, 2)
    ends = ends[shown[ends].all(axis=1)]

    figure = Figure(figsize=(14, 1.2 + 6.5 * min(cells[1] / cells[0], 1.2)), constrained_layout=True)
    titles = "Before: the odometry", f"After: {len(ends)} loops closed"
    for panel, points, positions, title in zip(figure.subplots(1, 2), maps, paths, titles, strict=True):
        density = np.histogramdd(points[:, axes], cells, list(zip(low, high, strict=True)))[0]
        shading = PowerNorm(0.7, 0, np.quantile(density[density > 0], 0.98))
        panel.imshow(
            density.T, origin="lower", cmap="Greys", norm=shading, extent=(low[0], high[0], low[1], high[1])
        )
        panel.plot(*positions[shown][:, axes].T, color="tab:blue", linewidth=1.2)
        panel.add_collection(
            LineCollection(list(positions[ends][:, :, axes]), colors="tab:red", linewidths=1.5)
        )
        panel.set(title=title, xlabel=f"{'xyz'[axes[0]]} (m)", ylabel=f"{'xyz'[axes[1]]} (m)")
    with replacing(path) as draft:
        figure.savefig(draft, dpi=110)
