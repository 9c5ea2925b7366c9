from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

MAX_VERTICES: int

def fill_consistency_graph(
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    epsilon: float,
    threads: int,
    seconds: float,
    bits: NDArray[np.uint64],
    /,
) -> bool: ...
def max_clique(
    bits: NDArray[np.uint64], seconds: float, steps: int, threads: int, without: Sequence[str], /
) -> tuple[NDArray[np.int32], int, int, bool]: ...
def edge_count(bits: NDArray[np.uint64], /) -> int: ...
def vector_path() -> str: ...
