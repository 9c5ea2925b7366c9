"""Whether a run went well: how its revisits agree, and what to do about anything doubtful."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..clock import Clock
from ..geometry.poses import Array, extent, invert
from ..mapping.steps import Kind
from ..registration import Aligner
from .snapshot import Snapshot

# A revisit lies this many metres from a keyframe that was left so many typical ranges of path ago.
NEAR, AGO = 2.0, 3.0
CLOSED_WITHIN = 5.0  # metres of path from a loop
MEASURED = 60  # revisits at most
AROUND = 3  # keyframes to each side of the earlier one, which a revisit is aligned to
UNCONFIRMED = 0.4  # of the steps; sound runs have a few percent
MOSTLY = 0.5  # of the revisits
SHOWN_STAMPS = 3

REMEDIES = {
    Kind.UNBRIDGED: "The map may be torn there. Mend the odometry, or join the two parts with --load.",
    Kind.JUMP: "The map is whole, but check what makes the odometry jump.",
    Kind.STALL: "The map is whole, but check the wheels' encoders and their driver.",
    Kind.LIFT: "The odometry is believed. If the robot took no lift, check its height.",
}


@dataclass(frozen=True, eq=False)
class Agreement:
    """Of the keyframes that revisit a place, with the earlier pass."""

    rows: np.ndarray
    is_closed: np.ndarray
    measured: np.ndarray
    """Some of the rows."""
    gaps: Array
    """For those, the metres by which ICP moves the keyframe to fit the earlier pass."""

    @classmethod
    def of(cls, run: Snapshot) -> "Agreement":
        rows = np.flatnonzero(run.in_map)
        places, driven = run.solution.poses[:, :3, 3], _driven(run)
        has_points = np.array([len(keyframe.points) > 0 for keyframe in run.keyframes])
        earlier, pairs = {}, []
        for row, near in zip(
            rows.tolist(), cKDTree(places[rows]).query_ball_point(places[rows], NEAR), strict=True
        ):
            if len(
                old := rows[near][driven[rows[near]] < driven[row] - AGO * run.keyframes[row].typical_range]
            ):
                earlier[row] = old[has_points[old]]
        for row, old in earlier.items():
            if has_points[row] and len(old):
                pairs.append((row, old[np.linalg.norm(places[old] - places[row], axis=1).argmin()]))
        found = [(new, _gap(run, int(new), int(old))) for new, old in pairs[:: len(pairs) // MEASURED + 1]]
        measured, gaps = np.reshape([one for one in found if np.isfinite(one[1])], (-1, 2)).T
        closed = driven[[loop.source_id for loop in run.loops]]
        is_closed = np.array([(np.abs(closed - driven[row]) < CLOSED_WITHIN).any() for row in earlier], bool)
        return cls(np.array(list(earlier), int), is_closed, measured.astype(int), gaps)


def doubts(run: Snapshot, revisits: Agreement, loaded: int) -> Iterator[str]:
    """Each says what is wrong, and what to do. `loaded` keyframes are from earlier runs."""
    stamps, count = run.stamps, len(run.keyframes) - loaded
    for kind, remedy in REMEDIES.items():
        if rows := [row for row, one in run.unusual.items() if one is kind]:
            when = ", ".join(f"{stamps[row]:.1f}" for row in rows[:SHOWN_STAMPS]) + " s"
            more = f" and {len(rows) - SHOWN_STAMPS} more keyframes" * (len(rows) > SHOWN_STAMPS)
            yield f"at {when}{more} {kind.value}. {remedy}"
    unconfirmed = sum(kind in (Kind.UNCONFIRMED, Kind.UNBRIDGED) for kind in run.unusual.values())
    if unconfirmed > max(UNCONFIRMED * count, 2):
        yield (
            f"the scans do not confirm {unconfirmed} steps, so the map may be ruined. "
            "Check the extrinsics, and that scans and odometry are on one clock."
        )
    if not run.in_map.all():
        yield (
            "no loop ties a session to the first, so it keeps its own origin and is not in the map. "
            "Let it drive further along a mapped route."
        )
    voxel = float(np.median([keyframe.voxel for keyframe in run.keyframes]))
    if len(revisits.gaps) and (gap := float(np.quantile(revisits.gaps, 0.9))) > voxel:
        yield (
            f"a tenth of the revisits are {gap:.2f} m or more from the earlier pass, so walls may be double. "
            "Drive on along the earlier route until a loop closes."
        )
    if len(revisits.rows) > AROUND * 2 and revisits.is_closed.mean() < MOSTLY:
        yield (
            f"only {revisits.is_closed.mean():.0%} of the revisits have a loop. "
            "If the place repeats itself or has changed, pass something that stands out, twice."
        )
    if run.chain["gravity"][run.in_map].any() and run.drawing.levelling.source != "gravity":
        yield "gravity disagrees with the scans. Check the IMU's extrinsics, and the sign of its readings."


def _driven(run: Snapshot) -> Array:
    """Metres of path up to each keyframe. Another session is far along it."""
    steps = np.diff(run.chain["path"], prepend=0)
    return np.cumsum(np.where(np.diff(run.chain["session"], prepend=0), 1e6, steps))


def _gap(run: Snapshot, new: int, old: int) -> float:
    """NaN where ICP cannot tell."""
    poses, rows = run.solution.poses, np.arange(max(old - AROUND, 0), min(old + AROUND + 1, new))
    rows = rows[run.chain["session"][rows] == run.chain["session"][old]]
    earlier = np.vstack([run.keyframes[row].placed(invert(poses[old]) @ poses[row]) for row in rows])
    if aligner := Aligner.of(run.keyframes[new].points, earlier, run.keyframes[new].voxel, Clock()):
        found = aligner.refined(step := invert(poses[old]) @ poses[new])
        if found.accepted and found.overlap > 1 / 3:
            return extent(invert(step) @ found.transform)[0]
    return np.nan
