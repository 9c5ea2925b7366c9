"""Robots with several sensors."""

import functools

import numpy as np

from pmc_registration.geometry.poses import invert
from scenarios.drives import Drive, wheels
from scenarios.places import PLACES

from . import needs
from .loops import pose

MOUNTS = {"front": pose(0.6, 0, 0, 0), "left": pose(0, 0.4, 0.1, 1.6), "rear": pose(-0.6, 0, 0.2, 3.1)}


@functools.cache
def place(name):
    needs.module("open3d")
    return PLACES[name](np.random.default_rng(0))


def ahead(points, degrees):
    return points[np.abs(np.arctan2(points[:, 1], points[:, 0])) < np.radians(degrees / 2)]


def ring_scans(k):
    """The front and the rear share no view, and each shares one with the left."""
    site, rng = place("car_park"), np.random.default_rng(k)
    return {
        name: ahead(site.scan(site.drive()[9 * k] @ T, "16 beams", rng), 170) for name, T in MOUNTS.items()
    }


@functools.cache
def back_to_back():
    """Two 2D lasers of 180° back to back, round a corner: the front's drive, the rear's scans, the truth."""
    site, rng = place("office"), np.random.default_rng(0)
    front, rear, path = pose(0.5), pose(-0.6, 0.05, 0.15, np.pi), site.drive()[52:82]
    sources, targets = ([site.scan(at @ T, "half", rng) for at in path] for T in (rear, front))
    drive = Drive("office", targets, np.arange(30.0), path @ front, wheels(path, 1) @ front)
    return drive, sources, invert(front) @ rear
