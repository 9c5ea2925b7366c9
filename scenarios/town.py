"""A simulated town of any size, as a folder of tiles in Autoware's layout, and drives through it."""

from itertools import product
from pathlib import Path

import numpy as np

from pmc_registration.geometry.poses import Array, transform_points
from pmc_registration.io import write_cloud
from pmc_registration.io.atomic import replacing
from pmc_registration.io.tiles import INDEX, TILE_FOLDERS
from pmc_registration.registration import voxel_downsample
from pmc_registration.simulation import Street, sensor_pose

from .drives import Drive, wheels

BLOCK = 80.0  # m from one street to the next
TILE = 20.0  # m, as Autoware advises
SURVEY = 16.0  # m between the scans that the map is made from
THINNING = 0.125  # m, which gives some 50 points a square metre


class Town:
    """A grid of streets, each lined with buildings, cars, poles and trees."""

    def __init__(self, square_km: float, seed: int = 0) -> None:
        self.side = BLOCK * round(1000 * square_km**0.5 / BLOCK)
        self._lines = np.arange(BLOCK / 2, self.side, BLOCK)
        along = [(x, y) for k, y in enumerate(self._lines) for x in (0, self.side)[:: 1 - k % 2 * 2]]
        last = along[-1]
        across = [(x, y) for k, x in enumerate(self._lines) for y in (self.side, 0)[:: 1 - k % 2 * 2]]
        self._street = Street(seed, [*along, (last[0], self.side + 1), *across])

    def write(self, folder: Path) -> int:
        """Unless it is there. Returns the number of points."""
        if not folder.exists():
            with replacing(folder) as draft:
                (draft / TILE_FOLDERS[0]).mkdir(parents=True)
                index, count = [f"x_resolution: {TILE}", f"y_resolution: {TILE}"], 0
                for (x, y), points in self._tiles():
                    write_cloud(draft / TILE_FOLDERS[0] / f"{x}_{y}.pcd", points)
                    index.append(f"{x}_{y}.pcd: [{x}, {y}]")
                    count += len(points)
                (draft / INDEX).write_text("\n".join(index) + "\n")
                (draft / "points").write_text(str(count))
        return int((folder / "points").read_text())

    def _tiles(self) -> list[tuple[tuple[int, int], Array]]:
        parts: dict[tuple[int, int], list[np.ndarray]] = {}
        for line, along, order in product(self._lines, np.arange(SURVEY / 2, self.side, SURVEY), (1, -1)):
            pose = sensor_pose(*(along, line)[::order], yaw=along)
            points = transform_points(pose, self._street.scan(pose, 128, 1024, seed=int(along + line)))
            points = voxel_downsample(points, THINNING).astype(np.float32)
            keys = (points[:, :2] // TILE).astype(int) @ [1000, 1]
            inside = ((points[:, :2] >= 0) & (points[:, :2] < self.side)).all(axis=1)
            for key in np.unique(keys[inside]):
                corner = int(key // 1000 * TILE), int(key % 1000 * TILE)
                parts.setdefault(corner, []).append(points[inside & (keys == key)])
        return [(key, voxel_downsample(np.vstack(parts.pop(key)), THINNING)) for key in sorted(parts)]

    def drive(self, seed: int, metres: int = 20) -> Drive:
        """From anywhere along a street, with 32 beams on wheel odometry, a scan every 2 m."""
        rng = np.random.default_rng(seed)
        line, start = rng.choice(self._lines) + rng.uniform(-1, 1), rng.uniform(40, self.side - 60)
        order, yaw = rng.choice([1, -1]), rng.uniform(0, 2 * np.pi)
        truth = np.array([sensor_pose(*(start + k, line)[::order], yaw) for k in range(0, metres + 1, 2)])
        scans = [self._street.scan(pose, seed=seed + k) for k, pose in enumerate(truth)]
        return Drive("town", scans, np.arange(len(truth), dtype=float), truth, wheels(truth, 1, seed))
