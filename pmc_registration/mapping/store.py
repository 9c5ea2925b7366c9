"""Keyframes on disk: a NumPy .npz archive of plain arrays. Its zip container has a checksum for each."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

import numpy as np

from ..geometry.covariance import as_covariance, diagonal_covariance
from ..geometry.motions import Motion
from ..geometry.poses import Array, as_pose, extent
from ..graph.chain import Chain, unconfirmed_covariance
from ..graph.loop import Loop
from ..io.atomic import PathLike, replacing
from ..io.npz import Npz
from ..odometry.sensors import Laser, sensor_of
from . import descriptor
from .keyframes import KEYFRAMES_IN_SUBMAP, Keyframe, Keyframes

FORMAT = "pmc_registration keyframes"
# Goes up with any change to the tables below, or to what the descriptor means.
VERSION = 3
# One σ after a metre, in metres and radians, for the steps of version 1, which has no covariances.
USUAL_NOISE = diagonal_covariance(0.02, np.radians(0.1))
# Metres that even the shortest of those counts as, so that none is rigid.
SHORTEST_STEP = 0.1

KEYFRAME = np.dtype(
    [
        ("stamp", "<f8"),
        ("session", "<i8"),
        ("odometry", "<f8", (4, 4)),
        ("step", "<f8", (4, 4)),
        ("confirmed", "?"),
        ("reach", "<f8"),  # the typical range
        ("first", "<i8"),
        ("descriptor", "<f8", (descriptor.SIZE,)),
    ]
)
LOOP = np.dtype(
    [
        ("source_id", "<i8"),
        ("target_id", "<i8"),
        ("transform", "<f8", (4, 4)),
        ("covariance", "<f8", (6, 6)),
        ("confidence", "<f8"),
        ("overlap", "<f8"),
        ("rmse", "<f8"),
    ]
)


def write_keyframes(path: PathLike, chain: Chain, items: Sequence[Keyframe], loops: Sequence[Loop]) -> None:
    table = np.zeros(len(items), KEYFRAME)
    for name in ("session", "odometry", "step", "confirmed"):
        table[name] = chain[name]
    own = table[["stamp", "reach", "first", "descriptor"]]
    own[:] = [(one.stamp, one.typical_range, one.first, one.descriptor) for one in items]
    arrays: dict[str, Any] = {
        "format": np.array(FORMAT),
        "version": np.array(VERSION),
        "keyframes": table,
        "step_covariances": Motion(chain["step"], chain["covariance"]).ros_covariance(),
        "gravity": chain["gravity"],
        "loops": np.array([tuple(getattr(loop, name) for name in LOOP.names or ()) for loop in loops], LOOP),
        "pruned": np.array([not len(keyframe.points) for keyframe in items], bool),
    }
    clouds = {f"points_{k}": keyframe.points for k, keyframe in enumerate(items) if len(keyframe.points)}
    with replacing(path) as draft, ZipFile(draft, "w") as archive:
        for name, array in (arrays | clouds).items():
            entry = ZipInfo(f"{name}.npy")
            entry.compress_type = ZIP_STORED if name in clouds else ZIP_DEFLATED  # points hardly shrink
            with archive.open(entry, "w", force_zip64=True) as file:
                np.lib.format.write_array(file, array, allow_pickle=False)


def read_keyframes(path: PathLike, keyframes: Keyframes) -> list[Loop]:
    """Adds to `keyframes`, as new sessions, and returns the loops. After an error it must be thrown away."""
    before = _Before(len(keyframes.items), len(keyframes.chain.sessions()))
    with Path(path).open("rb") as file:
        if file.read(2) != b"PK":
            raise ValueError(f"{path} is not a file of keyframes")
        file.seek(0)
        try:
            return _read(Npz(file), keyframes, before)
        except _Foreign as error:
            raise ValueError(f"{path} {error}") from None
        except (ValueError, TypeError, IndexError) as error:  # an array of another shape or type
            raise ValueError(f"{path} is damaged: {error}") from error


class _Before(NamedTuple):
    """How many came from other files."""

    keyframes: int
    sessions: int


class _Foreign(Exception):
    """The file may be sound, but is not ours to read."""


def _read(archive: Npz, keyframes: Keyframes, before: _Before) -> list[Loop]:
    if "format" not in archive or str(archive["format"]) != FORMAT:
        raise _Foreign("is not a file of keyframes")
    if (version := archive["version"].item()) not in range(1, VERSION + 1):
        raise _Foreign(f"has format version {version}, and this release reads up to {VERSION}")
    table = _table(archive, "keyframes", KEYFRAME)
    covariances = archive["step_covariances"] if version > 1 else map(_usual_covariance, table)
    pruned = archive["pruned"] if version > 2 else np.zeros(len(table), bool)
    for k, (row, covariance, is_pruned) in enumerate(zip(table, covariances, pruned, strict=True)):
        _add_keyframe(row, covariance, None if is_pruned else archive[f"points_{k}"], keyframes, before)
        # That version described a 2D laser's like a LiDAR's.
        if version == 1 and isinstance(laser := sensor_of(keyframes.items[-1].points), Laser):
            keyframes.describe(before.keyframes + k, laser)
    if version > 2:
        keyframes.chain["gravity"][before.keyframes :] = _gravity(archive["gravity"], len(table))
    return [_loop(row, keyframes, before.keyframes) for row in _table(archive, "loops", LOOP)]


def _table(archive: Npz, name: str, layout: np.dtype) -> np.ndarray:
    table = archive[name]
    if table.dtype != layout or table.ndim != 1:
        raise ValueError(f"the table of {name} has another layout")
    if not all(np.isfinite(table[column]).all() for column in layout.names or ()):
        raise ValueError(f"the table of {name} holds NaN or infinity")
    return table.copy()


def _gravity(downs: np.ndarray, count: int) -> Array:
    fits = downs.shape == (count, 3) and (np.abs(downs) <= 1 + 1e-9).all()
    if not fits or (downs.any(axis=1) & (np.abs(np.linalg.norm(downs, axis=1) - 1) > 1e-3)).any():
        raise ValueError("gravity is not one direction for each keyframe")
    return downs


def _usual_covariance(row: Any) -> Array:
    usual = USUAL_NOISE * max(extent(row["step"])[0], SHORTEST_STEP)
    return usual if row["confirmed"] else usual + unconfirmed_covariance(row["step"])


def _add_keyframe(
    row: Any, covariance: Array, points: np.ndarray | None, keyframes: Keyframes, before: _Before
) -> None:
    """`points` is None for one that has been pruned."""
    chain, k, first = keyframes.chain, len(keyframes.items) - before.keyframes, int(row["first"])
    session = int(row["session"]) + before.sessions
    if points is None:
        points = np.zeros((0, 3), np.float32)
        keyframes.pruned += 1
    elif not (
        points.dtype == np.float32 and points.shape[1:] == (3,) and len(points) and np.isfinite(points).all()
    ):
        raise ValueError(f"the points of keyframe {k} are not finite rows of three float32")
    if session - (chain["session"][-1] if k else before.sessions) not in ((0, 1) if k else (0,)):
        raise ValueError(f"the session of keyframe {k} is out of order")
    odometry, step = (as_pose(row[name], f"the {name} of keyframe {k}") for name in ("odometry", "step"))
    motion = Motion.from_ros(step, as_covariance(covariance, f"the step covariance of keyframe {k}"))
    chain.append(session, odometry, motion, bool(row["confirmed"]))
    in_range = max(k - KEYFRAMES_IN_SUBMAP, -1) < first <= k
    if not in_range or chain["session"][before.keyframes + first] != session or row["reach"] <= 0:
        raise ValueError(f"the submap of keyframe {k} is impossible")
    stamp, typical_range = float(row["stamp"]), float(row["reach"])
    keyframes.items.append(
        Keyframe(stamp, points, typical_range, before.keyframes + first, row["descriptor"])
    )


def _loop(row: Any, keyframes: Keyframes, first: int) -> Loop:
    source, target, sessions = int(row["source_id"]), int(row["target_id"]), keyframes.chain["session"]
    if not 0 <= target < source < len(sessions) - first:
        raise ValueError(f"a loop joins keyframes {source} and {target}, of {len(sessions) - first}")
    source, target = first + source, first + target
    return Loop(
        source,
        target,
        keyframes.items[source].stamp,
        keyframes.items[target].stamp,
        as_pose(row["transform"], "a loop's transform"),
        as_covariance(row["covariance"], "a loop's covariance"),
        float(row["confidence"]),
        float(row["overlap"]),
        float(row["rmse"]),
        same_session=bool(sessions[source] == sessions[target]),
    )
