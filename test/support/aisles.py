"""A corridor that repeats every few metres, with a box here and there: scans and a map, with exact truth."""

import functools

import numpy as np

from pmc_registration.geometry.poses import make_pose, rotation_from_vector
from scenarios.places import Place
from support import needs

ROOM = 4.0
BOXES = (17.5, 20.3, 26.6)
"""Along the corridor. Beyond 40 m nothing tells one door from the next."""


@functools.cache
def corridor(boxes=BOXES, rooms=20):
    needs.module("open3d")
    length = rooms * ROOM
    structure = [((0, -3, z), (length, 8, 0.2)) for z in (-0.2, 2.6)]
    structure += [((0, y, 0), (length, 0.2, 2.6)) for y in (-0.5, 2.5)]
    for x in ROOM * np.arange(rooms):
        structure += [((x + dx, y, 0), (ROOM - 1, 0.3, 2.6)) for dx, y in ((0, -0.3), (1.5, 2.2))]
        structure += [((x, 0, 2.3), (0.3, 2.2, 0.3)), ((x + 0.5, 0, 1.2), (0.4, 0.2, 0.6))]
    return Place(structure, [(10, length - 10, 1.0)], 0.6, [[((x, 1.7, 0), (0.7, 0.5, 1.0))] for x in boxes])


@functools.cache
def corridor_map():
    return corridor().map(np.random.default_rng(0))


def in_corridor(x, seed=0):
    """The scan, out to 12 m, and its pose."""
    pose = corridor().stance(x, 1.0, 0.0)
    points = corridor().scan(pose, "16 beams", np.random.default_rng([round(10 * x), seed]))
    return points[np.linalg.norm(points, axis=1) < 12], pose


ORIGIN = make_pose(rotation_from_vector([0, 0, 2.0]), [30, -7, 1])
"""T_odom_map."""
