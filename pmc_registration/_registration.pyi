from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Floats = NDArray[np.float32]
_Bits = NDArray[np.uint64]
_Limits = tuple[int, float]
_Sweeps = Sequence[tuple[ArrayLike, _Floats]]
_Records = np.ndarray  # with the fields that src_cpp/bindings/registration.cpp names

POSE: np.dtype
GATE: np.dtype
MATCH: np.dtype
TALLY: np.dtype
VOTER: np.dtype
MOST_VOTERS: int
ROW: int
DEPTH_STEPS: float
MOST_INSPECTED: int

class Surface:
    def __init__(
        self, points: _Floats, scale: float, voxel: float, laser: Sight | None, limits: _Limits, /
    ) -> None: ...
    def points(self) -> _Floats: ...
    def patches(self) -> _Records: ...
    def neighbours(self) -> _Floats: ...
    def describe(self, keypoints: ArrayLike, radius: float, limits: _Limits, /) -> NDArray[np.uint8]: ...

class Sight:
    def __init__(self, points: _Floats, sensor: ArrayLike, scale: float, limits: _Limits, /) -> None: ...
    @staticmethod
    def of_sweeps(sweeps: _Sweeps, sensor: ArrayLike, scale: float, limits: _Limits, /) -> Sight: ...
    @staticmethod
    def of_cells(depths: NDArray[np.int8], columns: int, to_cells: _Records, /) -> Sight: ...

class Occupancy:
    def __init__(self, surface: Surface, limits: _Limits, /) -> None: ...

class Model:
    def __init__(
        self,
        coarse: Surface,
        fine: Surface,
        sight: Sight,
        probes: ArrayLike,
        weights: _Floats,
        limits: _Limits,
        /,
    ) -> None: ...
    def probes(self) -> _Records: ...
    @property
    def sensor(self) -> _Floats: ...
    @property
    def fine_probe_count(self) -> int: ...

def clean(rows: NDArray[Any], centre: ArrayLike, limits: _Limits, /) -> _Floats: ...
def count_voxels(points: _Floats, voxel: float, /) -> float: ...
def downsample(points: _Floats, voxel: float, limits: _Limits, /) -> _Floats: ...
def outline(sweeps: _Sweeps, voxel: float, limits: _Limits, /) -> _Floats: ...
def nearest_descriptors(
    queries: NDArray[np.uint8],
    candidates: NDArray[np.uint8],
    k: int,
    gates: _Records,
    places: _Floats,
    limits: _Limits,
    /,
) -> _Records: ...
def fill_compatibility_graph(
    matches: _Records, rules: tuple[float, float, float], planar: bool, bits: _Bits, limits: _Limits, /
) -> None: ...
def draw_hypotheses(
    matches: _Records,
    bits: _Bits,
    clique: ArrayLike,
    seeds: int,
    tolerance: float,
    planar: bool,
    limits: _Limits,
    /,
) -> _Records: ...
def count_on(other: Model, patches: _Records, poses: _Records, limits: _Limits, /) -> _Floats: ...
def distinct(
    poses: _Records, order: ArrayLike, landmarks: _Floats, backwards: bool, apart: float, most: int, /
) -> NDArray[np.int32]: ...
def screen(source: Model, target: Model, poses: _Records, limits: _Limits, /) -> _Floats: ...
def align_coarsely(source: Model, target: Model, poses: _Records, limits: _Limits, /) -> _Records: ...
def tally(source: Model, target: Model, poses: _Records, limits: _Limits, /) -> _Records: ...
def align_finely(
    source: Model, target: Model, pose: _Records, limits: _Limits, /
) -> tuple[_Records, _Records]: ...
def find_shifts(own: Model, other: Occupancy, poses: _Records, most: int, limits: _Limits, /) -> _Records: ...
def inspect(
    smaller: Model, larger: Model, poses: _Records, limits: _Limits, /
) -> tuple[_Records, _Records]: ...
def misfits(
    scan: Model, site: Model, poses: _Records, limits: _Limits, /
) -> list[tuple[_Records, _Records, _Records]]: ...
def poll(
    cells: NDArray[np.uint8], firsts: ArrayLike, voters: _Records, count: int, limits: _Limits, /
) -> NDArray[np.uint8]: ...
