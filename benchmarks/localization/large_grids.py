"""`Localizer` in the grids of warehouses of several sizes. Each is measured in a process of its own."""

import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import pmc_registration as pmc
from pmc_registration.geometry.grids import Grid
from pmc_registration.geometry.poses import Array, planar_pose, pose_error
from pmc_registration.io.map_yaml import write_grid
from scenarios.grids import AISLE, PITCH, laser_in, racks

from ..markdown import Table
from ..memory import peak_megabytes

# Metres: the racks, and the whole map, of which the rest is unknown.
SIZES = [((50, 30), (50, 30)), ((50, 30), (500, 300)), ((200, 120), (200, 120)), ((500, 300), (500, 300))]
PLACES = 12


def build(size: tuple[int, int], whole: tuple[int, int], path: Path) -> list[tuple[Array, Array]]:
    rng = np.random.default_rng(0)
    grid = racks(*size, rng)
    padding = [(0, round((a - b) / grid.resolution)) for a, b in zip(whole[::-1], size[::-1], strict=True)]
    write_grid(path, Grid(np.pad(grid.cells, padding, constant_values=-1), grid.resolution, grid.origin))
    aisles = AISLE / 2 + PITCH * rng.integers(1, size[1] // PITCH, PLACES)
    poses = [planar_pose(rng.uniform(8, size[0] - 8), y, rng.uniform(0, 6)) for y in aisles]
    return [(laser_in(grid, pose, rng), pose) for pose in poses]


def measure(path: Path, places: list[tuple[Array, Array]]) -> list[object]:
    began = time.process_time()
    localizer, spent, verdicts = pmc.Localizer(path, time_budget=None), [], []
    loading = time.process_time() - began
    for scan, pose in places:
        localizer.reset()
        began = time.process_time()
        if fix := localizer.add(scan, np.eye(4), 0):
            verdicts.append(np.less(pose_error(fix.transform, pose), (2, 0.2)).all())
        spent.append(time.process_time() - began)
    return [sum(verdicts), len(verdicts) - sum(verdicts), float(np.median(spent)), loading, peak_megabytes()]


def main() -> None:
    columns = ["racks (m)", "map (m)", f"fixed at once, of {PLACES}", "wrong", "search (s)", "reading (s)"]
    table = Table("Large grids", [*columns, "peak (MB)"])
    for size, whole in SIZES:
        with tempfile.TemporaryDirectory() as folder:
            places = build(size, whole, path := Path(folder, "map.yaml"))
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                cells = pool.submit(measure, path, places).result()
        table.row(*("{} x {}".format(*one) for one in (size, whole)), *cells)


if __name__ == "__main__":
    main()
