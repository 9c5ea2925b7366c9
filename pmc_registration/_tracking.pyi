from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

WIDEST: float

class Beams:
    def __init__(self, ends: np.ndarray, origins: np.ndarray, slacks: np.ndarray, /) -> None: ...
    def __len__(self) -> int: ...

class Field:
    def __init__(
        self, walls: np.ndarray, cells: NDArray[np.int8], resolution: float, most_free: int, /
    ) -> None: ...
    def fit(
        self, beams: Beams, starts: np.ndarray, mean: Sequence[float] | None, prior: Sequence[float], /
    ) -> np.ndarray: ...
    def search(
        self,
        beams: Beams,
        centre: Sequence[float],
        half: Sequence[float],
        least: float,
        spread: float,
        most: int,
        seconds: float,
        /,
    ) -> NDArray[np.float64]: ...
