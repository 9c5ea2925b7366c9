"""A robot's last pose, in the file that Nav2's AMCL keeps too: lines of `name: value`."""

import math
from pathlib import Path

from ..geometry.poses import Array, planar_pose, roll_pitch_yaw
from .atomic import write_text

VERSION = 1  # AMCL writes none, and ignores ours
LONGEST = 4096  # bytes


def write_pose(path: Path, pose: Array, frame: str, stamp: float) -> None:
    numbers = dict(zip(("x", "y", "z", "yaw"), (*pose[:3, 3], roll_pitch_yaw(pose)[2]), strict=True))
    lines = [f"version: {VERSION}", f"timestamp: {stamp:.9f}", f"frame_id: {frame}"]
    path.parent.mkdir(parents=True, exist_ok=True)
    write_text(path, "\n".join(lines + [f"{name}: {value:.6f}" for name, value in numbers.items()]) + "\n")


def read_pose(path: Path) -> tuple[Array, str]:
    """With its frame. ValueError if the file holds something else."""
    with path.open("rb") as file:
        lines = file.read(LONGEST).decode(errors="replace").splitlines()
    entries = {name.strip(): value.strip() for name, _, value in (line.partition(":") for line in lines)}
    if entries.get("version", str(VERSION)) != str(VERSION):
        raise ValueError(f"{path} is of version {entries['version']}, and this release reads {VERSION}")
    try:
        x, y, z, yaw = numbers = [float(entries[name]) for name in ("x", "y", "z", "yaw")]
    except (KeyError, ValueError):
        numbers = [math.nan]
    if not all(map(math.isfinite, numbers)):
        raise ValueError(f"{path} holds no pose: it needs a number for each of x, y, z and yaw")
    pose = planar_pose(x, y, yaw)
    pose[2, 3] = z
    return pose, entries.get("frame_id", "")
