"""3DMatch's rooms (Zeng et al.) as Predator distributes them (Huang et al.), and the published protocol."""

import codecs
import os
import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from pmc_registration.geometry.poses import Array, invert, quaternion_from_rotation

from .pairs import RIGHT_WITHIN, Pair

PROTOCOLS = "3DMatch", "3DLoMatch"  # pairs that overlap by over 30%, and by 10 to 30%
RIGHT_RMSE = 0.2  # metres
# By the names that their groups have in pairs.csv. Nothing is fitted or chosen on the other three.
FITTED_ROOMS = {
    "7-scenes-redkitchen": "3dmatch_kitchen",
    "sun3d-home_at-home_at_scan1_2013_jan_1": "3dmatch_home1",
    "sun3d-hotel_uc-scan3": "3dmatch_hotel1",
    "sun3d-hotel_umd-maryland_hotel3": "3dmatch_hotel3",
    "sun3d-mit_lab_hj-lab_hj_tea_nov_2_2012_scan1_erika": "3dmatch_mitlab",
}
HEADERS = 3  # records that come before the array in a fragment's file


@dataclass(frozen=True, eq=False)
class Listed:
    source: int
    target: int
    truth: Array
    information: Array

    def is_right(self, transform: Array) -> bool:
        """By the protocol's estimate of the RMSE over the true matches."""
        gap = invert(self.truth) @ transform
        quaternion = quaternion_from_rotation(gap)
        error = np.append(gap[:3, 3], np.copysign(1, quaternion[3]) * quaternion[:3])
        return bool(error @ self.information @ error / self.information[0, 0] <= RIGHT_RMSE**2)


def rooms_folder() -> Path:
    folder = Path(os.environ.get("PMC_3DMATCH", ""))
    if not ((folder / "test").is_dir() and (folder / "configs" / "benchmarks").is_dir()):
        raise SystemExit("Set PMC_3DMATCH to a folder with Predator's `test` and `configs/benchmarks`.")
    return folder


def room_names() -> list[str]:
    return sorted(path.name for path in (rooms_folder() / "test").iterdir())


@cache
def fragment(room: str, number: int) -> Callable[[], Array]:
    return partial(_array_in, rooms_folder() / "test" / room / f"cloud_bin_{number}.pth")


def fragments(room: str) -> list[Array]:
    return [fragment(room, k)() for k in range(len(list((rooms_folder() / "test" / room).glob("*.pth"))))]


def listed_pairs(room: str, protocol: str, apart: int = 2) -> list[Listed]:
    """The protocol leaves out fragments that follow each other."""
    folder = rooms_folder() / "configs" / "benchmarks" / protocol / room
    poses, informations = (
        np.array((folder / name).read_text().split(), float).reshape(-1, 3 + size**2)
        for name, size in (("gt.log", 4), ("gt.info", 6))
    )
    return [
        Listed(int(pose[1]), int(pose[0]), pose[3:].reshape(4, 4), information[3:].reshape(6, 6))
        for pose, information in zip(poses, informations, strict=True)
        if pose[1] - pose[0] >= apart
    ]


def pair_of(room: str, kind: str, source: int, target: int, truth: Array) -> Pair:
    clouds = fragment(room, source), fragment(room, target)
    return Pair("indoor", FITTED_ROOMS.get(room, room), kind, *clouds, truth, RIGHT_WITHIN["indoor"], False)


def unlisted_pairs(room: str) -> Iterator[Pair]:
    """Those that overlap by under 10%. Their truth comes from a chain of listed pairs."""
    listed = [one for protocol in PROTOCOLS for one in listed_pairs(room, protocol, apart=1)]
    poses = {max(range(100), key=lambda k: sum(one.target == k for one in listed)): np.eye(4)}
    for _ in range(len(listed) // 10):
        for one in listed:
            if one.target in poses:
                poses.setdefault(one.source, poses[one.target] @ one.truth)
            elif one.source in poses:
                poses[one.target] = poses[one.source] @ invert(one.truth)
    known = {(one.target, one.source) for one in listed}
    for target, source in combinations(sorted(poses), 2):
        if (target, source) not in known:
            yield pair_of(room, "unlisted", source, target, invert(poses[target]) @ poses[source])


class _ArraysOnly(pickle.Unpickler):
    """The files are pickles, which could otherwise run any code."""

    def find_class(self, module: str, name: str) -> Any:
        allowed = {
            "_reconstruct": np.empty(0).__reduce__()[0],
            "ndarray": np.ndarray,
            "dtype": np.dtype,
            "encode": codecs.encode,
        }
        if name not in allowed:
            raise pickle.UnpicklingError(f"{module}.{name} is no part of an array")
        return allowed[name]


def _array_in(path: Path) -> Array:
    with path.open("rb") as file:
        return np.asarray([_ArraysOnly(file).load() for _ in range(HEADERS + 1)][-1], np.float64)
