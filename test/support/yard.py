"""A small hall with crates in no order, driven once round, and what is mapped of it."""

import functools
from dataclasses import replace

import numpy as np

from scenarios.drives import Drive
from scenarios.places import Place, hall
from support import needs

CART = [((11.5, 1.2, 0), (1.6, 1.0, 1.2))]
PALLET = [((16.0, 10.6, 0), (1.2, 1.0, 1.0))]


@functools.cache
def yard(seed=0):
    needs.module("open3d")
    rng = np.random.default_rng(seed)
    corners = np.column_stack([rng.uniform(6, 19, 9), rng.uniform(5.5, 6.5, 9), np.zeros(9)])
    crates = list(zip(corners, rng.uniform([0.4, 0.4, 0.5], [1.2, 1.2, 2.5], (9, 3)), strict=True))
    crates += [((0, 0, 0), (1.5, 2, 3)), ((20, 12, 0), (4, 1, 2)), ((7, 0, 0), (0.5, 0.8, 4))]
    route = [(3, 3.5), (22, 3.5), (22, 9.5), (3, 9.5), (3, 3.5), (12, 3.5)]
    return Place([*hall(25, 13, 4), *crates], [(3, 22, 3.5)], 0.7, [], route)


@functools.cache
def day(number=0, sensor="16 beams"):
    """The first has the cart, and the second the pallet."""
    place = replace(yard(), goods=[[CART, PALLET][number]])
    drive = Drive.of_place("yard", place, sensor, np.random.default_rng(number), number)
    return replace(drive, stamps=drive.stamps + 1.7e9 + 86_400 * number)


def points_in(cloud, thing, margin=0.1):
    """Of those clear of the floor."""
    ((low, size),) = thing
    is_inside = ((cloud > np.subtract(low, margin)) & (cloud < np.add(low, size) + margin)).all(axis=1)
    return int((is_inside & (cloud[:, 2] > 0.4)).sum())
