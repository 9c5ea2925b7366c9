"""A TF tree without ROS, for bags and for a node that has no tf2_ros."""

from bisect import bisect_left
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..geometry.poses import Array, interpolate, invert
from .messages import pose_of, stamp_of

SAME_TIME = 1e-6  # s: float64 rounds a stamp since 1970 by a quarter of this


@dataclass
class _Link:
    parent: str
    static: bool
    stamps: list[float] = field(default_factory=list)
    poses: list[Array] = field(default_factory=list)


class TransformTree:
    """Keeps `history` seconds of each moving frame, or all of it where that is None. Not thread-safe."""

    def __init__(self, history: float | None = 10.0) -> None:
        self._history = float("inf") if history is None else history
        self._links: dict[str, _Link] = {}

    def add(self, parent: str, child: str, T_parent_child: Array, stamp: float | None = None) -> None:
        """Without a stamp the transform is static. A stamp from before the history starts it afresh."""
        parent, child, time = parent.lstrip("/"), child.lstrip("/"), stamp or 0.0
        link = self._links.get(child)
        if (
            link is None
            or link.parent != parent
            or link.static
            or stamp is None
            or time < link.stamps[-1] - self._history
        ):
            link = self._links[child] = _Link(parent, static=stamp is None)
        place = bisect_left(link.stamps, time)
        end = place + (link.stamps[place : place + 1] == [time])
        link.stamps[place:end], link.poses[place:end] = [time], [T_parent_child]
        old = bisect_left(link.stamps, link.stamps[-1] - self._history)
        del link.stamps[:old], link.poses[:old]

    def add_message(self, message: Any, static: bool) -> None:
        """Takes a TFMessage. As in tf2, a transform with NaN or with no rotation is ignored."""
        for one in message.transforms:
            try:
                stamp = None if static else stamp_of(one)
                self.add(one.header.frame_id, one.child_frame_id, pose_of(one), stamp)
            except ValueError:
                continue

    def lookup(self, target: str, source: str, stamp: float | None = None) -> Array:
        """T_target_source at `stamp`, or from each frame's latest. LookupError names what is missing."""
        upward, downward = self._paths(target, source)
        return invert(self._chain(downward, stamp)) @ self._chain(upward, stamp)

    def has(self, frame: str) -> bool:
        return frame in self._links or any(link.parent == frame for link in self._links.values())

    def newest(self, target: str, source: str) -> float:
        """The last stamp at which `lookup` has every moving frame between the two; 0 if none moves."""
        links = (self._links[frame] for path in self._paths(target, source) for frame in path)
        return min((link.stamps[-1] for link in links if not link.static), default=0.0)

    def _paths(self, target: str, source: str) -> tuple[list[str], list[str]]:
        """The frames from the source, and from the target, up to below the one that they share."""
        upward, downward = self._ancestors(source.lstrip("/")), self._ancestors(target.lstrip("/"))
        common = next((frame for frame in upward if frame in downward), None)
        if common is None:
            known = sorted({*self._links, *(link.parent for link in self._links.values())})
            missing = [frame for frame in (upward[0], downward[0]) if frame not in known]
            cause = f"has no frame {missing[0]!r}" if missing else f"does not join {source!r} to {target!r}"
            raise LookupError(f"TF {cause}; its frames are: {', '.join(known) or 'none'}")
        return upward[: upward.index(common)], downward[: downward.index(common)]

    def _ancestors(self, frame: str) -> list[str]:
        path = [frame]
        while path[-1] in self._links and self._links[path[-1]].parent not in path:
            path.append(self._links[path[-1]].parent)
        return path

    def _chain(self, path: list[str], stamp: float | None) -> Array:
        pose = np.eye(4)
        for frame in path:
            pose = self._at(frame, stamp) @ pose
        return pose

    def _at(self, frame: str, stamp: float | None) -> Array:
        link = self._links[frame]
        if link.static or stamp is None:
            return link.poses[-1]
        place = bisect_left(link.stamps, stamp - SAME_TIME)
        if place < len(link.stamps) and link.stamps[place] <= stamp + SAME_TIME:
            return link.poses[place]
        if not 0 < place < len(link.stamps):
            span = f"{link.stamps[0]:.3f} to {link.stamps[-1]:.3f}"
            raise LookupError(f"TF has {link.parent!r} -> {frame!r} from {span} s, not at {stamp:.3f} s")
        share = (stamp - link.stamps[place - 1]) / (link.stamps[place] - link.stamps[place - 1])
        return interpolate(link.poses[place - 1], link.poses[place], share)
