"""What a file or a message says of its points, beside where they are. It travels with their array."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .grids import Grid
from .points import scattered
from .poses import Array

CHECKED = 16  # rows, which show whether the points were changed in place


@dataclass(frozen=True, eq=False)
class Notes:
    grid: Grid | None = None
    """They are its occupied cells."""
    viewpoint: Array | None = None
    """As `prepare` takes it."""
    surface: Callable[[], Array] | None = None
    """They are the corners of a mesh, and this gives points all over it."""
    unit: str = ""
    times: Array | None = None
    """Of each point, in the unit and from the origin that its driver chose."""


class _Noted(np.ndarray):
    """Whatever is made from one has no notes."""

    notes, sample = Notes(), b""

    def __array_wrap__(self, array: np.ndarray, *_: Any) -> Any:
        return np.asarray(array)[()]


def noted(points: Array, **notes: Any) -> Array:
    """The same array, as a plain one if there is nothing to note."""
    if all(value is None or (isinstance(value, str) and not value) for value in notes.values()):
        return points
    view = points.view(_Noted)
    view.notes, view.sample = Notes(**notes), _sample(points)
    return view


def notes_of(points: object) -> Notes:
    return (
        points.notes
        if isinstance(points, _Noted) and points.sample and points.sample == _sample(points)
        else Notes()
    )


def surface_of(points: Array) -> Array:
    """The points themselves, unless they are only the corners of a mesh."""
    surface = notes_of(points).surface
    return surface() if surface else points


def walls_of(grid: Grid) -> Array:
    return noted(grid.walls(), grid=grid)


def _sample(points: np.ndarray) -> bytes:
    return np.asarray(points)[scattered(len(points), CHECKED)].tobytes()
