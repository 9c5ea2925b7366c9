"""The recent scans of a robot that is not localised yet, as one local map."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from ...clock import Clock
from ...config.loop_closure import LoopSettings
from ...geometry.poses import Array, extent, invert, transform_points
from ...mapping.field import Beams, Field
from ...mapping.keyframes import Keyframes
from ...odometry.scan import Scan

NEW_VIEW = 0.4, 0.5  # metres or radians from the last view, beyond which a scan may show something new
# Shares of a scan that lie on the last view. With less than the first, a robot that stands sees something
# new. With less than the second it is somewhere else, and with the third also after a step.
SAME_VIEW, SAME_PLACE, JOINED = 0.85, 0.5, 0.1
MOST_VIEWS, LONGEST = 24, 12.0  # and the metres of path that they may span
DRIFT = 0.01  # metres that a view may lie off, for each metre of path since
MOST_KEYFRAMES = 500
FARTHEST = 100.0  # m


@dataclass(frozen=True, eq=False)
class LaserView:
    points: Array
    odometry: Array
    beams: Beams
    is_slice: bool
    """Of a 3D scan, perhaps at another height than the map's."""


class Views:
    def __init__(self) -> None:
        self._views: deque[LaserView] = deque(maxlen=MOST_VIEWS)
        """With the odometry as scan matching has corrected it."""
        self._steadier: _Steadier | None = None
        self._newest: Field | None = None
        self.step = np.eye(4)
        """From the newest view to the last scan."""
        self.advance = np.eye(4)
        """From the view before that to the newest."""
        self.starts = 0
        """How often it has begun afresh."""

    def __len__(self) -> int:
        return len(self._views)

    def add(self, view: LaserView, clock: Clock) -> bool:
        """Whether it shows something new. If so, it is the newest view."""
        if self._views:
            self._steadier = self._steadier or _Steadier(self._views[-1])
            steadied = replace(view, odometry=self._steadier.pose_of(view, clock.budget(1 / 4)))
            self.step = invert(self._views[-1].odometry) @ steadied.odometry
            has_moved, share = (
                bool(np.greater(extent(self.step), NEW_VIEW).any()),
                self._share_on_newest(view),
            )
            if not has_moved and share > SAME_VIEW:
                return False
            if share > (JOINED if has_moved else SAME_PLACE):
                if not has_moved:
                    self._views.pop()
                self._append(steadied)
                return True
        self._views.clear()
        self._steadier, self.starts = None, self.starts + 1
        self._append(view)
        return True

    def _append(self, view: LaserView) -> None:
        self._views.append(view)
        self._newest, self.advance, self.step = None, self.step, np.eye(4)

    def merged(self, field: Field) -> Beams:
        """In the frame of the last scan. What was seen more than once counts once, as it was seen last."""
        views = list(reversed(self._views))
        poses = invert(views[0].odometry @ self.step) @ np.array([view.odometry for view in views])
        paths = np.append(0, np.cumsum(np.linalg.norm(np.diff(poses[:, :2, 3], axis=0), axis=1)))
        parts = [transform_points(pose, view.points) for pose, view in zip(poses, views, strict=True)]
        counts = np.array(list(map(len, parts))) * (paths <= LONGEST)
        ends = np.vstack(parts)[: counts.sum()]
        return field.beams(ends, poses[:, :2, 3].repeat(counts, axis=0), DRIFT * paths.repeat(counts))

    def _share_on_newest(self, view: LaserView) -> float:
        points = self._views[-1].points
        field = self._newest = self._newest or Field(points[np.abs(points).max(axis=1) < FARTHEST])
        beams = field.beams(view.points)
        return float(field.fits(beams, np.array([field.inner(self.step)]))["near"][0]) / max(len(beams), 1)


class _Steadier:
    """Corrects the odometry by scan matching, as it alone joins the views over many metres."""

    def __init__(self, first: LaserView) -> None:
        self._keyframes, self._origin = Keyframes(LoopSettings()), first.odometry
        self.pose_of(first, None)

    def pose_of(self, view: LaserView, time_budget: float | None) -> Array:
        if len(self._keyframes.items) == MOST_KEYFRAMES:
            self._origin, self._keyframes = self._pose(view), Keyframes(LoopSettings())
        self._keyframes.add(Scan(view.points, view.odometry, 0.0), time_budget)
        return self._pose(view)

    def _pose(self, view: LaserView) -> Array:
        chain = self._keyframes.chain
        if not len(chain):
            return self._origin
        since_first = invert(chain["matched"][0]) @ chain["matched"][-1] @ invert(chain["odometry"][-1])
        return self._origin @ since_first @ view.odometry
