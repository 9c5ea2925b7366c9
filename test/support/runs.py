"""Saved runs that overlap."""

from dataclasses import replace

from pmc_registration.geometry.poses import invert

from . import needs
from .loops import drive_through, roundabout

PIECES = range(17), range(25, 44), range(13, 29)


def save_runs(folder):
    """Three pieces of a lap, each from its own origin, and last a stranger, whose stamps start at 0."""
    needs.module("open3d")
    own, other, paths = roundabout(), roundabout(1), []
    runs = [(replace(own, odometry=invert(own.odometry[rows[0]]) @ own.odometry), rows) for rows in PIECES]
    for k, (drive, rows) in enumerate(
        [*runs, (replace(other, stamps=other.stamps - other.stamps[0]), range(12))]
    ):
        (folder / f"run{k}").mkdir()
        paths.append(folder / f"run{k}" / "keyframes.npz")
        drive_through(drive, rows=rows)[0].save(paths[-1])
    return paths
