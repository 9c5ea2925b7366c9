"""A run in cloud files, with a pose file."""

import os
import re
from functools import partial
from pathlib import Path

import numpy as np

from ...config.encoding import decode_text
from ...geometry.poses import Array
from ...io import load_cloud
from ...io.clouds import READERS
from ...io.inputs import natural_order
from ...io.tiles import files_in
from ...io.trajectories import as_seconds, read_trajectory
from ...streams.odometry import LONGEST_GAP, NEAR_ENOUGH, Odometry, OdometryPairer
from ..terminal import note
from .recorded import Recorded

_STAMP = re.compile(r"(\d+)(?:[._](\d{1,9}))?(?!.*\d)")
SINCE_1970 = 1e8  # a smaller whole number in a name only counts the scans


def scan_files(inputs: list[Path], poses: Path | None) -> list[Path]:
    if len(inputs) > 1:
        return inputs
    (path,) = inputs
    if path.is_dir():
        return files_in(path, READERS, but=poses)
    if path.suffix.lower() in READERS and path.suffix.lower() != ".txt":
        return inputs
    lines = [line.strip() for line in decode_text(path.read_bytes()).splitlines()]
    files = [path.parent / line for line in lines if line and not line.startswith("#")]
    if not files:
        raise ValueError(f"{path} lists no scans")
    for file in files:
        if not os.path.isfile(file):  # unlike Path.is_file, it takes a name of any length
            raise ValueError(f"{path} lists {str(file)[:200]}, which is no file")
    return files


def posed(
    files: list[Path], poses: Path, T_base_sensor: Array
) -> tuple[list[Recorded], dict[str, list[Recorded]]]:
    """Each file with its pose, and the same in any other orders that the names allow, by what those mean."""
    stamps, matrices = read_trajectory(poses)
    readings = _stamps_in(files)
    if stamps is not None and readings:
        named = min(readings, key=lambda named: _miss(named, stamps))
        if _miss(named, stamps) < (NEAR_ENOUGH if len(files) == len(stamps) else LONGEST_GAP):
            return _by_stamp(files, named, stamps, matrices @ T_base_sensor, poses), {}
    if len(matrices) != len(files):
        raise ValueError(
            f"there are {len(files)} scans, but {poses} has {len(matrices)} poses; it needs one a scan, "
            "or the scans' stamps as their names"
        )
    reads = {file: partial(load_cloud, file) for file in files}
    times = np.arange(len(files), dtype=float) if stamps is None else stamps

    def in_order(order: list[Path]) -> list[Recorded]:
        return list(map(Recorded, map(reads.__getitem__, order), matrices @ T_base_sensor, times.tolist()))

    orders = {"the scans' order is that of their names' letters": sorted(files)}
    for named in readings[1:]:
        orders["the names are seconds and unpadded nanoseconds"] = [files[k] for k in np.argsort(named)]
    orders["the scans' order is that of the numbers in their names"] = sorted(
        files, key=lambda file: natural_order(file.stem)
    )
    others = {tuple(order): meaning for meaning, order in orders.items() if order != files}
    return in_order(files), {meaning: in_order(list(order)) for order, meaning in others.items()}


def _stamps_in(files: list[Path]) -> list[Array]:
    """The names as seconds: with a decimal fraction, then with nanoseconds. Empty if they are no stamps."""
    found = [match for file in files if (match := _STAMP.search(file.stem))]
    if len(found) < len(files) or any(len(match[1]) > 19 for match in found):
        return []
    whole, parts = np.array([float(match[1]) for match in found]), [match[2] or "" for match in found]
    if not any(parts):
        return [as_seconds(whole)] if whole.min() > SINCE_1970 else []
    return [whole + [float(f"0.{part}") for part in parts], whole + [int(part or 0) / 1e9 for part in parts]]


def _miss(named: Array, stamps: Array) -> float:
    """How far, on average, the names lie from the nearest pose. Those beyond either end do not count."""
    known = np.sort(stamps)
    inside = named[(named > known[0] - NEAR_ENOUGH) & (named < known[-1] + NEAR_ENOUGH)]
    if 2 * len(inside) < len(named) or len(np.unique(named.round(3))) < len(named):
        return np.inf
    after = np.searchsorted(known, inside)
    return float(np.abs(known[np.clip([after - 1, after], 0, len(known) - 1)] - inside).min(axis=0).mean())


def _by_stamp(files: list[Path], named: Array, stamps: Array, matrices: Array, poses: Path) -> list[Recorded]:
    pairer: OdometryPairer[Path] = OdometryPairer(len(files), history=len(stamps))
    for row in np.argsort(stamps):
        pairer.add_odometry(Odometry(float(stamps[row]), matrices[row]))
    pairs = [pair for row in np.argsort(named) for pair in pairer.add_cloud(files[row], float(named[row]))]
    if len(pairs) < len(files):
        note(f"warning: {len(files) - len(pairs)} scans have no pose in {poses} around their stamps")
    return [Recorded(partial(load_cloud, file), odometry.pose, odometry.stamp) for file, odometry in pairs]
