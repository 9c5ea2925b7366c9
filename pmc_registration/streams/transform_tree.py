"""A TF tree without ROS, for bags and for a node that has no tf2_ros."""

import math
from bisect import bisect_left
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from ..geometry.poses import Array, interpolate, invert
from .messages import pose_of, stamp_of

SAME_TIME = 1e-6  # s: float64 rounds a stamp since 1970 by a quarter of this


class _Sample(NamedTuple):
    """As in tf2, each has its own parent."""

    stamp: float
    parent: str
    pose: Array
    is_static: bool


_STAMP = attrgetter("stamp")


class TransformTree:
    """Keeps `history` seconds of each moving frame, or all of it where that is None. Not thread-safe."""

    def __init__(self, history: float | None = 10.0) -> None:
        self._history = math.inf if history is None else history
        self._links: dict[str, list[_Sample]] = {}
        self._frames: set[str] = set()
        self._newest = 0.0

    def add(self, parent: str, child: str, T_parent_child: Array, stamp: float | None = None) -> None:
        """Without a stamp the transform is static. A stamp from before the history starts it afresh.

        Where all history is kept, a static transform replaces what went before only from now on.
        """
        parent, child = parent.lstrip("/"), child.lstrip("/")
        time = self._newest + 4 * SAME_TIME if stamp is None else stamp
        samples = self._links.setdefault(child, [])
        if samples and self._history < math.inf:
            last = samples[-1]
            if last.is_static or stamp is None or time < last.stamp - self._history:
                samples.clear()
        place = bisect_left(samples, time, key=_STAMP)
        end = place + (place < len(samples) and samples[place].stamp == time)
        samples[place:end] = [_Sample(time, parent, T_parent_child, stamp is None)]
        del samples[: bisect_left(samples, samples[-1].stamp - self._history, key=_STAMP)]
        self._frames |= {parent, child}
        self._newest = max(self._newest, stamp or 0.0)

    def add_message(self, message: Any, static: bool) -> None:
        """Takes a TFMessage. As in tf2, a transform with NaN or with no rotation is ignored."""
        for one in message.transforms:
            try:
                stamp = None if static else stamp_of(one)
                self.add(one.header.frame_id, one.child_frame_id, pose_of(one), stamp)
            except ValueError:
                continue

    def update(self, other: "TransformTree") -> None:
        """Its frames replace those of the same name."""
        self._links |= other._links
        self._frames |= other._frames

    def lookup(self, target: str, source: str, stamp: float | None = None) -> Array:
        """T_target_source at `stamp`, or from each frame's latest. LookupError names what is missing."""
        upward, downward = self._paths(target, source, stamp)
        return invert(self._chain(downward, stamp)) @ self._chain(upward, stamp)

    def has(self, frame: str) -> bool:
        return frame in self._frames

    def between(self, target: str, source: str, stamp: float | None = None) -> list[str]:
        """The frames from the source upward, to below the one that it shares with the target."""
        return self._paths(target, source, stamp)[0]

    def newest(self, target: str, source: str) -> float:
        """The last stamp at which `lookup` has every moving frame between the two; 0 if none moves."""
        last = (self._links[frame][-1] for path in self._paths(target, source) for frame in path)
        return min((sample.stamp for sample in last if not sample.is_static), default=0.0)

    def _paths(self, target: str, source: str, stamp: float | None = None) -> tuple[list[str], list[str]]:
        """The frames from the source, and from the target, up to below the one that they share."""
        upward, downward = (self._ancestors(frame.lstrip("/"), stamp) for frame in (source, target))
        common = next((frame for frame in upward if frame in downward), None)
        if common is None:
            known = sorted(self._frames)
            missing = [frame for frame in (upward[0], downward[0]) if frame not in known]
            cause = f"has no frame {missing[0]!r}" if missing else f"does not join {source!r} to {target!r}"
            raise LookupError(f"TF {cause}; its frames are: {', '.join(known)[:1000] or 'none'}")
        return upward[: upward.index(common)], downward[: downward.index(common)]

    def _ancestors(self, frame: str, stamp: float | None) -> list[str]:
        path = [frame]
        while path[-1] in self._links and (parent := self._around(path[-1], stamp)[0].parent) not in path:
            path.append(parent)
        return path

    def _chain(self, path: list[str], stamp: float | None) -> Array:
        pose = np.eye(4)
        for frame in path:
            pose = self._at(frame, stamp) @ pose
        return pose

    def _around(self, frame: str, stamp: float | None) -> list[_Sample]:
        """The last sample up to that time, or else the first, and the next if there is one."""
        samples = self._links[frame]
        place = len(samples) if stamp is None else max(bisect_left(samples, stamp + SAME_TIME, key=_STAMP), 1)
        return samples[place - 1 : place + 1]

    def _at(self, frame: str, stamp: float | None) -> Array:
        before, after = (around := self._around(frame, stamp))[0], around[-1]
        if before.is_static or stamp is None or abs(before.stamp - stamp) <= SAME_TIME:
            return before.pose
        if not before.stamp < stamp < after.stamp:
            span = f"{self._links[frame][0].stamp:.3f} to {self._links[frame][-1].stamp:.3f}"
            raise LookupError(f"TF has {before.parent!r} -> {frame!r} from {span} s, not at {stamp:.3f} s")
        if before.parent != after.parent or after.is_static:
            return before.pose
        return interpolate(before.pose, after.pose, (stamp - before.stamp) / (after.stamp - before.stamp))
