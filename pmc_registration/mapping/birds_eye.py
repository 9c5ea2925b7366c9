"""A large map from above, in which a scan's outline shows the few places that are worth registering to.

The view is kept in sheets, so that a map of one long road costs no more than its area.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from .. import _registration
from ..clock import Clock
from ..geometry.points import sample_of
from ..geometry.poses import Array, make_pose, rotation_from_vector, transform_points
from .descriptor import levelling

# A cell is a metre wide. Its bits: open ground, something above the ground, and walls in six directions.
OPEN, THING, WALL, WAYS = 1, 2, 4, 6
LOW, HEADROOM = 0.4, 2.2  # m above a cell's lowest point, between which open ground has nothing
UPRIGHT, FLAT = 0.4, 0.5  # a wall's normal rises less than this, and it is at least this flat
VOXEL = 0.5  # m, for the normals
SPREAD = 0.3  # cells and directions by which the map's marks spread into the next, as a scan's are rounded
RADIUS, SIDE = 48, _registration.ROW  # cells: of a scan's outline, and of a sheet
WIDTH = SIDE + 2 * RADIUS  # a sheet with its margins
HEADINGS = 180
STANDING_SHARE = 0.6  # of the voters; the others are open ground, which keeps thickets from fitting all
SAME_UP = 0.97  # the cosine within which two guesses at the way up are one
BIN = 8  # cells: only the best of each such square is a place


@dataclass(frozen=True, eq=False)
class Silhouette:
    """Patches whose z is up, with what each says of its cell."""

    places: Array
    heights: Array
    is_open: np.ndarray
    is_thing: np.ndarray
    is_wall: np.ndarray
    ways: Array
    """Of the normals, in units of π."""

    @classmethod
    def of(cls, points: Array, voxel: float, clock: Clock) -> "Silhouette":
        corner = np.floor(points.min(axis=0))
        near = (points - corner).astype(np.float32)
        patches = _registration.Surface(near, 1 / voxel, 1.0, None, clock.limits()).patches()
        at, (x, y, z) = patches["point"] * voxel, patches["normal"].T
        cells = np.unique(at[:, 0].astype(int) << 20 | at[:, 1].astype(int), return_inverse=True)[1]
        order = np.argsort(-at[:, 2])
        lowest = np.zeros(len(at))
        lowest[cells[order]] = at[order, 2]
        rise = at[:, 2] - lowest[cells]
        is_clear = np.bincount(cells, (rise > LOW) & (rise < HEADROOM))[cells] == 0
        is_wall = (np.abs(z) < UPRIGHT) & (patches["flatness"] > FLAT)
        at = at + corner
        ways = np.arctan2(y, x) / np.pi
        return cls(at[:, :2], at[:, 2], is_clear & (rise <= LOW), rise > LOW, is_wall, ways)


def _wall_bits(ways: Array, offset: float = 0.0) -> np.ndarray:
    return WALL << np.floor(ways * WAYS + offset).astype(int) % WAYS


class Drawing:
    """A bird's-eye view in the making."""

    def __init__(self) -> None:
        self._sheets: dict[tuple[int, int], np.ndarray] = {}

    def add(self, points: Array, clock: Clock) -> None:
        """A piece of the map, narrower than a sheet."""
        seen = Silhouette.of(points, VOXEL, clock)
        walls = (_wall_bits(seen.ways, -SPREAD) | _wall_bits(seen.ways, SPREAD)) * seen.is_wall
        kinds = (OPEN * seen.is_open | THING * seen.is_thing | walls).astype(np.uint8)
        corner = np.floor(seen.places.min(axis=0)).astype(int) - 1
        width, depth = np.floor(seen.places.max(axis=0)).astype(int) + 2 - corner
        piece = np.zeros((width, depth), np.uint8)
        for offset in product((-SPREAD, SPREAD), repeat=2):
            x, y = (seen.places - corner + offset).astype(int).T
            for bit in 1 << np.arange(8, dtype=np.uint8):
                rows = np.flatnonzero(kinds & bit)
                piece[x[rows], y[rows]] |= bit
        firsts, lasts = (corner - RADIUS) // SIDE, (corner + piece.shape + RADIUS) // SIDE
        for key in product(*map(range, firsts, lasts + 1)):
            start = corner + RADIUS - SIDE * np.array(key)
            (a, b), (c, d) = start.clip(0, WIDTH), (start + piece.shape).clip(0, WIDTH)
            sheet = self._sheets.setdefault((key[0], key[1]), np.zeros((WIDTH, WIDTH), np.uint8))
            sheet[a:c, b:d] |= piece[a - start[0] : c - start[0], b - start[1] : d - start[1]]

    def arrays(self) -> dict[str, np.ndarray]:
        """What `BirdsEyeView` takes."""
        return {
            "corners": SIDE * np.array(list(self._sheets), np.int64).reshape(-1, 2),
            "sheets": np.array(list(self._sheets.values()), np.uint8).reshape(-1, WIDTH, WIDTH),
        }


class BirdsEyeView:
    def __init__(self, corners: np.ndarray, sheets: np.ndarray) -> None:
        mapped = sheets[:, RADIUS:-RADIUS, RADIUS:-RADIUS] > 0
        self.area = int(mapped.sum())
        """In square metres."""
        # A sensor stands among the map's points, though not always over one.
        sheet, strip = np.nonzero(mapped.reshape(len(sheets), SIDE // BIN, BIN * SIDE).any(axis=2))
        rows = BIN * strip[:, None] + np.arange(BIN)
        self._firsts = (SIDE + (sheet[:, None] * WIDTH + RADIUS + rows) * WIDTH + RADIUS).ravel()
        self._corners = corners[sheet] + np.outer(BIN * strip, [1, 0])
        self._cells = np.pad(sheets.ravel(), SIDE)

    def places(self, scan: Array, voxel: float, up: Array, clock: Clock) -> tuple[Array, Array]:
        """The (N, 2) places, and the share of the scan's outline that fits at each, best first.

        The way up in the scan is that of its largest plane, or else `up`.
        """
        poses = [levelling(scan, voxel)]
        if poses[0][2, :3] @ up < SAME_UP:
            axis = np.cross(up, [0, 0, 1]) + np.array([1e-9, 0, 0])
            rotation = rotation_from_vector(axis / np.linalg.norm(axis) * np.arccos(np.clip(up[2], -1, 1)))
            poses.append(make_pose(rotation, [0, 0, -np.quantile(scan @ up, 0.05)]))
        shares = np.max([self._poll(transform_points(pose, scan), voxel, clock) for pose in poses], axis=0)
        order = np.argsort(-shares.ravel(), kind="stable")
        strips, bins = np.divmod(order, SIDE // BIN)
        return self._corners[strips] + np.outer(BIN * bins, [0, 1]) + BIN / 2, shares.ravel()[order]

    def _poll(self, level: Array, voxel: float, clock: Clock) -> Array:
        near = level[np.hypot(level[:, 0], level[:, 1]) < RADIUS - 1]
        voters = _voters(Silhouette.of(near, max(voxel, VOXEL), clock)) if len(near) else np.empty((0, 0))
        if not voters.size:
            return np.zeros((len(self._corners), SIDE // BIN))
        count = voters.shape[1]
        votes = _registration.poll(self._cells, self._firsts, voters.ravel(), count, clock.limits())
        return votes.reshape(-1, BIN, SIDE // BIN, BIN).max(axis=(1, 3)) / count


def _voters(seen: Silhouette) -> np.ndarray:
    """(HEADINGS, N) Voter records: one a cell at most, and in any order a fair sample."""
    x, y = np.floor(seen.places).astype(int).T + RADIUS
    rank = np.where(seen.is_wall, 0, np.where(seen.is_thing, 1, 2))
    order = np.argsort(rank, kind="stable")
    rows = order[np.unique((x * WIDTH + y)[order], return_index=True)[1]]
    # A lone scan line on a far wall looks like open ground, but does not lie at its height.
    on_ground = np.abs(seen.heights[rows]) < LOW + 0.04 * np.hypot(*seen.places[rows].T)
    standing, ground = rows[rank[rows] < 2], rows[(rank[rows] == 2) & seen.is_open[rows] & on_ground]
    standing = sample_of(standing, round(STANDING_SHARE * _registration.MOST_VOTERS))
    ground = sample_of(ground, min(_registration.MOST_VOTERS - len(standing), len(standing)))
    rows = np.random.default_rng(0).permutation(np.append(standing, ground))
    headings = np.arange(HEADINGS)[:, None] * 2 / HEADINGS
    moved = np.exp(1j * np.pi * headings) * (seen.places[rows] @ [1, 1j])
    voters = np.empty(moved.shape, _registration.VOTER)
    voters["offset"] = np.rint(moved.real) * WIDTH + np.rint(moved.imag)
    voters["kinds"] = np.choose(rank[rows], [_wall_bits(seen.ways[rows] + headings), THING, OPEN])
    return voters
