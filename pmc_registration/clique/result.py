"""What a clique search returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Clique:
    vertices: NDArray[np.int64]
    """Ascending indices from 0. Always a clique, however early the search was cut."""
    upper_bound: int
    """Proven: no clique is larger."""
    steps: int = 0
    """The search steps taken, in the unit of `step_budget`."""
    timed_out: bool = False
    """The clock cut the search, so another run may answer differently."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "vertices", np.sort(np.asarray(self.vertices, np.int64), kind="stable"))

    @property
    def optimal(self) -> bool:
        return len(self.vertices) == self.upper_bound
