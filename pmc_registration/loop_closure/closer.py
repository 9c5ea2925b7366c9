"""`LoopCloser`: scans and odometry in, loops and a corrected path out."""

import os
from collections import Counter
from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..clock import Clock
from ..config.fields import Spec
from ..config.loop_closure import LoopSettings
from ..geometry.poses import Array, as_pose, invert
from ..graph.consistency import LoopGuard
from ..graph.g2o import write_g2o
from ..graph.loop import Loop
from ..graph.pose_graph import Solution, optimise
from ..io.atomic import PathLike
from ..mapping.cleaning import Placed
from ..mapping.drawing import Drawing
from ..mapping.keyframes import Keyframes
from ..mapping.pruning import prune
from ..mapping.stalls import Stalls
from ..mapping.steps import Kind
from ..mapping.store import read_keyframes, write_keyframes
from ..odometry.scan import Scan
from .grid_files import write_grids
from .merging import Merger, Watch
from .search import LoopSearch

# Of a round number of keyframes: at most one in 32 is newer, so a long run is optimised ever more rarely.
SIGNIFICANT_BITS = 6
PRUNE_EVERY = 32  # keyframes, at the least

Closer = TypeVar("Closer", bound="LoopCloser")


class LoopCloser:
    """Takes any setting of `LoopSettings` as a keyword, and needs none. Use it from one thread at a time."""

    def __init__(self, **settings: Any) -> None:
        self._settings = LoopSettings.from_keywords(settings)
        self._keyframes = Keyframes(self._settings)
        self._guard = LoopGuard(self._keyframes.chain, self._settings.min_support)
        self._search = LoopSearch(
            self._keyframes, self._guard, self._settings, lambda: self._solution().poses
        )
        self._stalls = Stalls(self._keyframes)
        self._scans = self._pruned_at = 0
        self._solved: tuple[tuple[int, int], Solution] | None = None
        self._drawn: tuple[int, Drawing] | None = None

    def __len__(self) -> int:
        """The number of keyframes."""
        return len(self._keyframes.items)

    def __bool__(self) -> bool:
        return True

    def add(
        self,
        points: ArrayLike,
        pose: ArrayLike,
        stamp: float,
        covariance: ArrayLike | None = None,
        gravity: ArrayLike | None = None,
    ) -> list[Loop]:
        """Takes a scan: (N, 3+) points in the sensor's frame, the sensor's 4x4 odometry pose, and seconds.

        Returns the loops that come into force. A loop waits until others confirm it, so its source may be an
        earlier scan. Scans count in the order given; stamps label them, and tell a jump from a gap.
        `covariance` is the 6x6 of `pose`, as in an Odometry message. What it grows by is added to the drift.
        `gravity` is the way down in the sensor's frame, of any length. It keeps a LiDAR's map level.
        """
        budget = self._settings.time_budget
        clock = Clock.starting_now(budget)
        scan = Scan.checked(points, pose, stamp, covariance, gravity)
        self._scans += 1
        if not self._keyframes.add(scan, budget, self._stalls.missed(scan, budget)):
            return []
        loops = self._search.run(len(self) - 1, clock)
        self._prune()
        return loops

    def start_session(self) -> None:
        """Says that the odometry starts afresh. Only loops will tie what follows to what came before."""
        self._keyframes.start_session()

    @property
    def loops(self) -> list[Loop]:
        """The loops in force, oldest first."""
        return self._guard.loops

    @property
    def retracted(self) -> list[Loop]:
        """The loops that `add` gave out and a larger set has since contradicted. The list only grows."""
        return list(self._guard.retracted)

    @property
    def counts(self) -> dict[str, int]:
        """What has become of the scans and candidates so far."""
        held, outvoted, aliased = len(self._guard.waiting), self._guard.outvoted, self._search.votes.waiting
        steps = Counter(self._keyframes.unusual.values())
        return {
            "scans": self._scans,
            "keyframes": len(self),
            "pruned": self._keyframes.pruned,
            "unconfirmed_steps": steps[Kind.UNCONFIRMED] + steps[Kind.UNBRIDGED],
            "odometry_jumps": steps[Kind.JUMP] + steps[Kind.UNBRIDGED],
            "odometry_stalls": steps[Kind.STALL],
            "registrations": self._search.registrations,
            **{f"refused_{code}": count for code, count in sorted(self._search.refusal_counts.items())},
            "against_odometry": self._guard.against_odometry,
            "waiting": held + aliased,
            "waiting_on_twins": aliased,
            "waiting_for_support": held - outvoted,
            "waiting_outvoted": outvoted,
            "loops": len(self.loops),
            "retracted": len(self._guard.retracted),
        }

    def trajectory(self, corrected: bool = True) -> tuple[Array, Array]:
        """The keyframes' (K,) stamps and (K, 4, 4) sensor poses, in the odometry frame of the first.

        A session that no loop ties to an earlier one stays in its own. Uncorrected, the poses are those
        given.
        """
        stamps = np.array([keyframe.stamp for keyframe in self._keyframes.items], dtype=np.float64)
        return stamps, (self._solution().poses if corrected else self._keyframes.chain["odometry"]).copy()

    def correction(self) -> Array | None:
        """T_map_odom at the newest keyframe. None until there is one that loops tie to the first session."""
        chain = self._keyframes.chain
        if not len(chain) or chain["session"][-1] != self._keyframes.session or not self.in_map()[-1]:
            return None
        return self._solution().poses[-1] @ invert(chain["odometry"][-1])

    def in_map(self) -> np.ndarray:
        """For each keyframe, whether its pose is in the first session's frame."""
        roots = self._solution().roots
        return np.isin(self._keyframes.chain["session"], [session for session in roots if not roots[session]])

    def merged_map(self, voxel_size: float | None = None, corrected: bool = True) -> Array:
        """The (N, 3) points of the keyframes that are `in_map`, less what has moved.

        Unset, the voxel suits the sensor.
        """
        Spec(float, None, "", positive=True, optional=True).check("voxel_size", voxel_size)
        return self._drawing(corrected).cloud(voxel_size)

    def levelling(self) -> Array:
        """T_level_map, which turns the map's z up: by gravity, or by the floor and the walls.

        It is the identity where the map is level already, or nothing tells.
        """
        return self._drawing().levelling.transform.copy()

    def write_g2o(self, path: PathLike, T_base_sensor: ArrayLike | None = None) -> None:
        """The pose graph, of the sensor's poses or, given the extrinsics, of the base's."""
        extrinsics = np.eye(4) if T_base_sensor is None else as_pose(T_base_sensor, "T_base_sensor")
        write_g2o(path, self._keyframes.chain, self._solution(), self.loops, extrinsics)

    def write_grid(self, path: PathLike) -> bool:
        """The map in its `levelling`, as a map_server YAML and its image. False if there can be none.

        That is the floor on which the first run began. Any others get `_floor0`, `_floor1` and so on after
        the name, counted from the lowest.
        """
        return bool(write_grids(self._drawing(), Path(path)))

    def save(self, path: PathLike) -> None:
        """Writes the keyframes and the loops in force. The file is replaced whole or not at all."""
        write_keyframes(path, self._keyframes.chain, self._keyframes.items, self.loops)

    @classmethod
    def load(cls: type[Closer], path: PathLike, **settings: Any) -> Closer:
        """A closer that holds what `save` wrote, and starts a new session. ValueError names damage."""
        return cls(**settings)._read([path])

    @classmethod
    def merge(cls: type[Closer], paths: Iterable[PathLike], **settings: Any) -> Closer:
        """A closer that holds several saved runs, with the loops between them, and starts a new session.

        They may come in any order. `in_map` says which keyframes are tied to the first.
        """
        if isinstance(paths, str | os.PathLike):
            raise TypeError("paths must be a list of files, not one file")
        return cls(**settings)._read(paths, merge=True)

    def _read(self: Closer, paths: Iterable[PathLike], merge: bool = False) -> Closer:
        for path in paths:
            self._guard.settled += read_keyframes(path, self._keyframes)
        self._pruned_at = len(self)
        self.start_session()
        if merge:
            self._merged()
        return self

    def _merged(self, watch: Watch = iter) -> Merger:
        merger = Merger(self._keyframes, self._guard.settled, self._settings.time_budget)
        self._guard.settled = merger.loops(watch)
        return merger

    def _prune(self) -> None:
        """It needs the optimised poses, so it is done in batches, and only after a loop."""
        since, latest = self._pruned_at, self._guard.latest()
        if (
            len(self) - since < max(PRUNE_EVERY, len(self) >> SIGNIFICANT_BITS)
            or self._settings.keep_everything
        ):
            return
        self._pruned_at = len(self)
        if latest and latest.source_id >= since:
            solution = self._solution()
            groups = np.array(list(solution.roots.values()))[self._keyframes.chain["session"]]
            if prune(self._keyframes, solution.poses, groups, since):
                self._search.forget_pruned()

    def _drawing(self, corrected: bool = True) -> Drawing:
        """Of the map as it is now. At the odometry's poses nothing can be told to have moved."""
        if corrected and self._drawn and self._drawn[0] == len(self):
            return self._drawn[1]
        sessions, items = self._keyframes.chain["session"], self._keyframes.items
        poses = self.trajectory(corrected)[1]
        rows = [row for row in np.flatnonzero(self.in_map()) if len(items[row].points)]
        placed = [Placed(copy(items[row]), poses[row], int(sessions[row])) for row in rows]
        if not corrected:
            return Drawing(placed, None, replace(self._settings, keep_everything=True))
        self._drawn = len(self), Drawing(placed, self._solution().up, self._settings)
        return self._drawn[1]

    def _solution(self) -> Solution:
        """Optimises up to the newest loop, or a round number of keyframes. The few after that follow on."""
        chain, loops = self._keyframes.chain, self.loops
        count, stride = len(chain), 1 << max(len(chain).bit_length() - SIGNIFICANT_BITS, 0)
        session_starts = int(np.searchsorted(chain["session"], chain["session"][-1])) if count else 0
        ends = count - count % stride, min(session_starts + 2, count), *(loop.source_id + 1 for loop in loops)
        state = self._guard.version, max(ends)
        if self._solved is None or self._solved[0] != state:
            self._solved = state, optimise(chain.part(0, state[1]), loops)
        return self._solved[1].extended(chain)
