"""Whether a run's odometry and its scans agree, and if not, under which usual reading of them they do.

A few steps from all over the run are registered with no guess, and compared with each reading.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np

from ...geometry.cloud import Cloud
from ...geometry.points import scattered, typical_range, usable
from ...geometry.poses import (
    Array,
    extent,
    invert,
    make_pose,
    planar_pose,
    quaternion_from_rotation,
    rotation_from_quaternion,
    transform_points,
)
from ...registration import register
from .recorded import Recorded

SAMPLES = 6
STEP = 1.0, 0.25  # metres or radians by which the two scans of a sample lie apart, if any within
MOST_APART = 20  # scans do
FEWEST = 2  # samples that were registered and show motion; fewer prove nothing
LEVER, STILL = 0.25, 0.01  # typical ranges: a radian counts as the first; the second is no motion
LONG_STEP, ENOUGH = 0.2, 0.1  # likewise: a longer step counts no more, and less in all proves nothing
# Misses, as shares of the motion. Usual wheels have up to the first, a car's that skid in turns up to
# the second, and a wrong reading usually about 1.
AGREES, DISAGREES = 0.25, 0.55
# Another reading must miss by this share of the given one's miss, unless that is as good as exact.
FAR_BETTER, EXACT = 0.4, 0.02
USUAL_EXTRINSICS = {
    "a camera's, with z ahead": invert(make_pose([[0, 0, 1], [-1, 0, 0], [0, -1, 0]], 0)),
    "of a base on which the sensor faces backwards": planar_pose(0, 0, np.pi),
    "of a base on which the sensor faces left": planar_pose(0, 0, np.pi / 2),
    "of a base on which the sensor faces right": planar_pose(0, 0, -np.pi / 2),
    "of a base on which the sensor is upside down": np.diag([1.0, -1, -1, 1]),
}
CAUSES = (
    "Check that the poses are the sensor's, or give its --mounting; that quaternions are qx qy qz qw, or "
    "name the columns in a header; that the scans are in the sensor's frame, and in the order of the poses; "
    "and that both are in metres and on one clock. --trust-odometry goes on regardless"
)


@dataclass(frozen=True, eq=False)
class Reading:
    meaning: str = ""
    change: Callable[[Recorded], Recorded] = lambda scan: scan
    order: Sequence[Recorded] | None = None
    """All the scans, where it pairs them with other poses."""
    rotation: Array = field(default_factory=lambda: np.eye(4))


def agreed_reading(
    scans: Sequence[Recorded], orders: dict[str, list[Recorded]], extrinsics: Array, in_file: bool
) -> Reading:
    """The given one, unless just one other fits far better. ValueError if the scans refute it and none does.

    `in_file` says that the poses are from a text file, whose columns may be in another order.
    """
    samples, measure = _samples(scans), cache(_measured)

    def miss(reading: Reading) -> float:
        some = reading.order or scans
        return _miss([(reading.change(some[a]), reading.change(some[b])) for a, b in samples], measure)

    given = miss(Reading())
    if given < EXACT:
        return Reading()
    readings = list(_of_the_poses(extrinsics, in_file))
    if not given < AGREES:  # these take registrations of their own
        readings.append(Reading("the scans are already in the odometry's frame", _into_sensor_frame))
        readings += [Reading(meaning, order=order) for meaning, order in orders.items()]
    bar = np.fmin(FAR_BETTER * given, AGREES)
    fitting = sorted(((found, k) for k, one in enumerate(readings) if (found := miss(one)) < bar))
    if len(fitting) == 1 or (fitting and fitting[0][0] < FAR_BETTER * fitting[1][0]):
        return readings[fitting[0][1]]
    if given > DISAGREES:
        hint = " They would agree if " + ", or if ".join(readings[k].meaning for _, k in fitting) + "."
        raise ValueError(
            f"the odometry and the scans disagree, by {given:.0%} of the motion."
            f"{hint * bool(fitting)} {CAUSES}"
        )
    return Reading()


def _of_the_poses(extrinsics: Array, in_file: bool) -> Iterator[Reading]:
    def of_base(meaning: str, change: Callable[[Array], Array], rotation: Array | None = None) -> Reading:
        def changed(scan: Recorded) -> Recorded:
            return replace(scan, pose=change(scan.pose @ invert(extrinsics)) @ extrinsics, covariance=None)

        return Reading(meaning, changed, rotation=np.eye(4) if rotation is None else rotation)

    if in_file:
        yield of_base("the quaternions have w first", _with_w_first)
        yield of_base("each pose is the inverse, from the odometry's frame to the sensor's", invert)
        for name, metres in (("millimetres", 0.001), ("centimetres", 0.01)):
            yield of_base(f"the poses are in {name}", partial(_scaled, metres))
    if np.array_equal(extrinsics, np.eye(4)):
        for whose, rotation in USUAL_EXTRINSICS.items():
            meaning = f"the poses are {whose} (--mounting would give its offset too)"
            yield of_base(meaning, partial(_rotated, rotation), rotation)


def _with_w_first(pose: Array) -> Array:
    return make_pose(rotation_from_quaternion(np.roll(quaternion_from_rotation(pose), -1)), pose[:3, 3])


def _scaled(factor: float, pose: Array) -> Array:
    return make_pose(pose[:3, :3], factor * pose[:3, 3])


def _rotated(rotation: Array, pose: Array) -> Array:
    return pose @ rotation


def _into_sensor_frame(scan: Recorded) -> Recorded:
    def read() -> Cloud:
        cloud = scan.read()
        is_return, intensity = cloud.points.any(axis=1), cloud.intensity
        points = transform_points(invert(scan.pose), cloud.points[is_return])
        return Cloud(points, intensity=intensity and (lambda: intensity()[is_return]))

    return replace(scan, read=read, gravity=None)


def _samples(scans: Sequence[Recorded]) -> list[tuple[int, int]]:
    """Pairs of rows, spread over the stretches where the odometry moves, if it ever does."""
    pairs, first = [], 0
    for row, scan in enumerate(scans):
        has_moved = np.greater(extent(invert(scans[first].pose) @ scan.pose), STEP).any()
        if has_moved or row - first == MOST_APART or scan.session != scans[first].session:
            pairs += [(bool(has_moved), first, row)] * (scan.session == scans[first].session)
            first = row
    moving = [(a, b) for has_moved, a, b in pairs if has_moved] or [(a, b) for _, a, b in pairs]
    return [moving[k] for k in scattered(len(moving), SAMPLES)]


def _measured(earlier: Callable[[], Cloud], later: Callable[[], Cloud]) -> tuple[Array, float] | None:
    """The step between two scans, and their typical range."""
    result = register(later(), target := earlier(), attempts=2, time_budget=None)
    if not result.accepted:
        return None
    return result.transform, typical_range(target.points[usable(target.points)])


def _miss(
    pairs: list[tuple[Recorded, Recorded]], measure: Callable[..., tuple[Array, float] | None]
) -> float:
    """NaN with too little evidence. Long steps count most, as odometry lags where a robot starts or stops.

    The worst of several is left out, as wheels do slip.
    """
    steps = []
    for a, b in pairs:
        if (found := measure(a.read, b.read)) is not None:
            (step, radius), claimed = found, invert(a.pose) @ b.pose
            extents = [extent(one) for one in (invert(step) @ claimed, step, claimed)]
            gap, *motions = np.dot(extents, [1 / radius, LEVER])
            if max(motions) > STILL:
                steps.append((gap, min(max(motions), LONG_STEP) / max(motions), max(motions)))
    if len(steps) < max(FEWEST, len(pairs) / 3):
        return np.nan
    gaps, weights, motions = np.transpose(
        sorted(steps, key=lambda one: one[0] / one[2])[: -1 if len(steps) > 3 else None]
    )
    return float(gaps @ weights / total) if (total := motions @ weights) > ENOUGH else np.nan
