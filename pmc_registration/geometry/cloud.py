"""`Cloud`: points, with what their file or message says of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .grids import Grid
from .points import as_rows, scattered
from .poses import Array

CHECKED = 16  # rows, which show whether an array was changed in place


@dataclass(frozen=True, eq=False)
class Cloud:
    points: np.ndarray
    """(N, 3)"""
    viewpoint: Array | None = None
    """As `prepare` takes it."""
    times: Array | None = None
    """Of each point, in the unit and from the origin that its driver chose."""
    unit: str = ""
    grid: Grid | None = None
    """The points are its occupied cells."""
    mesh: Callable[[], Array] | None = None
    """The points are only the corners of a mesh, and this samples its faces."""
    intensity: Callable[[], Array] | None = None
    """Reads that of each point."""

    @classmethod
    def of(cls, given: "ArrayLike | Cloud", name: str) -> "Cloud":
        """From a caller's argument, which an error calls `name`."""
        if isinstance(given, Cloud):
            return given
        if isinstance(given, _AsRead) and given.cloud and given.sample == _sample(given):
            return given.cloud
        return cls(as_rows(given, name, extra_columns=True))

    @classmethod
    def of_grid(cls, grid: Grid) -> "Cloud":
        known = grid.known()
        return cls(known.walls(), grid=known)

    def sampled(self) -> "Cloud":
        """With points all over a mesh in place of its corners."""
        return replace(self, points=self.mesh(), mesh=None) if self.mesh else self

    def as_array(self) -> Array:
        """For `read_cloud`, which promises an array. Until that is changed, `of` gives this cloud back."""
        if not (self.unit or self.grid or self.mesh) and self.viewpoint is None:
            return self.points
        array = self.points.view(_AsRead)
        array.cloud, array.sample = self, _sample(self.points)
        return array


class _AsRead(np.ndarray):
    cloud: Cloud | None = None
    sample = b""

    def __array_wrap__(self, array: np.ndarray, *_: Any) -> Any:
        return np.asarray(array)[()]


def _sample(points: np.ndarray) -> bytes:
    return np.asarray(points)[scattered(len(points), CHECKED)].tobytes()
