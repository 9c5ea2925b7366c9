"""The rival poses of a robot that is not found yet, each held against all the recent scans."""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from ..clock import Clock
from ..geometry.poses import Array, extent, invert
from ..mapping.maps import Map
from ..registration import CERTAIN, Aligner, PreparedCloud, Registration, describe
from .cost import Cost, costs_of, excess, total_of
from .votes import SAME_HYPOTHESIS

MOST_VIEWS, MOST_TRACKS = 24, 96
# Of the best share of a scan on the map. A pose with less hangs off its edge, where little can contradict it.
ON_THE_MAP = 0.8
BEATEN = 7.0  # the excess misfit from which a track is not held against further scans


@dataclass(frozen=True, eq=False)
class View:
    scan: PreparedCloud
    odometry: Array


@dataclass(eq=False)
class Hypothesis:
    correction: Array
    """T_map_odom, from the newest view that it was aligned on."""
    misfits: dict[View, Cost] = field(default_factory=dict)
    total: float = 0.0
    """Their sum. Of a beaten track it is a lower bound."""
    confidence: float = 0.0
    """The highest that a single scan's verdict gave it."""
    certain_views: int = 0
    share: float = 0.0
    """Of the view that it was last `aligned` on, which lies on the map."""
    aligned: View | None = None

    def at(self, view: View) -> Array:
        return self.correction @ view.odometry


class Hypotheses:
    def __init__(self, voxel: float) -> None:
        self.voxel = voxel
        self.views: deque[View] = deque(maxlen=MOST_VIEWS)
        self.ranked: list[Hypothesis] = []
        """The least misfit first."""

    def add_view(self, view: View) -> None:
        self.views.append(view)
        for track in self.ranked:
            track.misfits = {one: track.misfits[one] for one in self.views if one in track.misfits}
            track.total = total_of(track.misfits.values(), len(self.views))

    def track_of(self, pose: Array) -> Hypothesis:
        """Of a pose at the newest view. It is new unless one agrees with it through the odometry."""
        if (track := self._agreeing(pose, self.ranked)) is None:
            self.ranked.append(track := Hypothesis(pose @ invert(self.views[-1].odometry)))
        return track

    def take(self, found: Registration) -> Hypothesis:
        """The poses of a search from the newest view. Returns the track of the best."""
        own = self.track_of(found.transform)
        own.confidence = max(own.confidence, found.confidence)
        own.certain_views += found.confidence >= CERTAIN
        for other in found.alternatives:
            self.track_of(other.transform)
        return own

    def weigh(self, site: Map, clock: Clock) -> None:
        """Holds each track against each view, until it is beaten."""
        view = self.views[-1]
        with clock.paused() as free:
            describe(site.area, self.voxel, free)
        here = [track for track in self.ranked if site.holds(track.at(view)[:, 3])]
        here = self._on_the_map(here, site, clock)
        for track in here[:1]:  # the last leader sets the bar for the others
            self._hold([track], math.inf, site, clock)
            self._hold(here, track.total, site, clock)
        kept: list[Hypothesis] = []
        for track in sorted((track for track in here if track.misfits), key=lambda track: track.total):
            if same := self._agreeing(track.at(view), kept):
                same.confidence = max(same.confidence, track.confidence)
            elif len(kept) < MOST_TRACKS:
                kept.append(track)
        self.ranked = kept

    def add_twins(self, site: Map, clock: Clock) -> None:
        """Of the leader. Each one that is left out might be the right pose."""
        view, known = self.views[-1], len(self.ranked)
        if aligner := Aligner.of(view.scan, site.area, self.voxel, clock):
            for pose in aligner.aliases(self.ranked[0].at(view)):
                self.track_of(pose)
        if len(self.ranked) > known:
            self.weigh(site, clock)

    def lead(self) -> float:
        """Of the first track over the second."""
        return excess(self.ranked[1].total, self.ranked[0].total) if len(self.ranked) > 1 else math.inf

    def _on_the_map(self, tracks: list[Hypothesis], site: Map, clock: Clock) -> list[Hypothesis]:
        """Aligns them on the newest view, and leaves out those that it does not bear out at all."""
        view = self.views[-1]
        due = [track for track in tracks if track.aligned is not view]
        if due and (aligner := Aligner.of(view.scan, site.area, self.voxel, clock)):
            poses = aligner.aligned([track.at(view) for track in due])
            for track, pose, share in zip(due, poses, aligner.shares_on(poses), strict=True):
                track.correction, track.share, track.aligned = pose @ invert(view.odometry), share, view
        best = max((track.share for track in tracks), default=0.0)
        return [track for track in tracks if track.share > ON_THE_MAP * best]

    def _hold(self, tracks: list[Hypothesis], least: float, site: Map, clock: Clock) -> None:
        for view in reversed(self.views):
            due = [one for one in tracks if view not in one.misfits and not excess(one.total, least) > BEATEN]
            if due and (aligner := Aligner.of(view.scan, site.area, self.voxel, clock)):
                poses = [track.at(view) for track in due]
                poses = poses if view is self.views[-1] else aligner.aligned(poses)
                for track, misfit in zip(due, costs_of(aligner, poses, view.odometry), strict=True):
                    track.misfits[view] = misfit
                    track.total = total_of(track.misfits.values(), len(self.views))

    def _agreeing(self, pose: Array, tracks: list[Hypothesis]) -> Hypothesis | None:
        if not tracks:
            return None
        gaps = invert(pose) @ np.array([track.correction for track in tracks]) @ self.views[-1].odometry
        for row in np.flatnonzero(np.linalg.norm(gaps[:, :3, 3], axis=1) < SAME_HYPOTHESIS[0] * self.voxel):
            if extent(gaps[row])[1] < SAME_HYPOTHESIS[1]:
                return tracks[row]
        return None
