"""The baseline for finding a 2D laser in a grid: the best correlation over every heading and every cell."""

import numpy as np
from scipy import fft
from scipy.ndimage import distance_transform_edt

from pmc_registration.geometry.poses import Array, planar_pose, transform_points

CELL, BLUR, FARTHEST = 0.1, 0.1, 15.0  # m
HEADINGS = 240


class Correlative:
    def __init__(self, walls: Array) -> None:
        self._corner = walls[:, :2].min(axis=0) - FARTHEST / 2
        cells = ((walls[:, :2] - self._corner) / CELL).round().astype(int)
        self._shape = [
            fft.next_fast_len(int(side + FARTHEST / 2 / CELL), real=True) for side in cells.max(axis=0)
        ]
        empty = np.ones(self._shape, bool)
        empty[tuple(cells.T)] = False
        likelihood = np.exp(-0.5 * (distance_transform_edt(empty) * CELL / BLUR) ** 2)
        self._spectrum = fft.rfft2(likelihood.astype(np.float32))

    def pose_of(self, scan: Array) -> Array:
        near, best = scan[np.linalg.norm(scan, axis=1) < FARTHEST], (-np.inf, np.eye(4))
        for heading in np.arange(HEADINGS) * 2 * np.pi / HEADINGS:
            image = np.zeros(self._shape, np.float32)
            cells = (transform_points(planar_pose(0, 0, heading), near)[:, :2] / CELL).round().astype(int)
            image[tuple((cells % self._shape).T)] = 1
            sums = fft.irfft2(self._spectrum * fft.rfft2(image).conj(), self._shape)
            if sums.max() > best[0]:
                x, y = self._corner + CELL * np.array(np.unravel_index(sums.argmax(), sums.shape))
                best = sums.max(), planar_pose(x, y, heading)
        return best[1]
