"""3DMatch's rooms (Zeng et al.) as Predator distributes them (Huang et al.), and the published protocol."""

import codecs
import os
import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pmc_registration.geometry.poses import Array, invert, quaternion_from_rotation

PROTOCOLS = "3DMatch", "3DLoMatch"  # pairs that overlap by over 30%, and by 10 to 30%
RIGHT_RMSE = 0.2  # metres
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


def fragments(room: str) -> list[Array]:
    folder = rooms_folder() / "test" / room
    return [_array_in(folder / f"cloud_bin_{k}.pth") for k in range(len(list(folder.glob("*.pth"))))]


def listed_pairs(room: str, protocol: str) -> list[Listed]:
    """The protocol leaves out fragments that follow each other."""
    folder = rooms_folder() / "configs" / "benchmarks" / protocol / room
    poses, informations = (
        np.array((folder / name).read_text().split(), float).reshape(-1, 3 + size**2)
        for name, size in (("gt.log", 4), ("gt.info", 6))
    )
    return [
        Listed(int(pose[1]), int(pose[0]), pose[3:].reshape(4, 4), information[3:].reshape(6, 6))
        for pose, information in zip(poses, informations, strict=True)
        if pose[1] - pose[0] > 1
    ]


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
