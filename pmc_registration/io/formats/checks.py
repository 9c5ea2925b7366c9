"""What the formats check alike."""

import numpy as np

from ...geometry.poses import Array


def check_promise(promised: int, held: int) -> None:
    """A file holds just the points that it says it does."""
    if held != promised:
        problem = "it is truncated" if held < promised else "its count is wrong"
        raise ValueError(f"{problem}: the header promises {promised:,} points, and there are {held:,}")


def fits_float32(points: Array) -> bool:
    """Whether float32 keeps the points to a millionth of their extent. It does not far from the origin."""
    with np.errstate(over="ignore"):
        loss = np.abs(points.astype(np.float32) - points).max(initial=0)
    return bool(loss == 0 or loss <= 1e-6 * np.ptp(points, axis=0).max())
