"""The poses of all sensors, from the results of their pairs."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.stats import chi2

from ..geometry.motions import Motion, pose_from_twist, twist
from ..geometry.poses import invert
from ..registration import Reason, Registration

# Of sound rigs, the share whose cycles are taken not to close, were each σ this many times as wide.
FALSE_ALARMS, SLACK = 0.001, 2.0

Edges = dict[tuple[int, int], Registration]
"""By parent and child. There is one from sensor 0 to each other."""


def placed(edges: Edges) -> dict[int, Registration]:
    """In the frame of sensor 0, also through other sensors. If the cycles do not close, none is accepted."""
    results = {child: result for (parent, child), result in sorted(edges.items()) if not parent}
    sound = {
        pair: Motion.from_ros(one.transform, one.covariance) for pair, one in edges.items() if one.accepted
    }
    poses, reached = {0: np.eye(4)}, [0]
    for known in reached:
        for (parent, child), motion in sorted(sound.items()):
            if known in (parent, child) and (other := parent + child - known) not in poses:
                poses[other] = poses[known] @ (motion.pose if known == parent else invert(motion.pose))
                counts = edges[parent, child].counts | {"restarts": results[other].counts["restarts"]}
                results[other] = replace(edges[parent, child], counts=counts)
                reached.append(other)
    sound = {pair: motion for pair, motion in sound.items() if pair[0] in poses}
    if all(not parent for parent, _ in sound):
        return results
    # Each edge measures the difference of two twists, in the frame of sensor 0.
    slopes, errors = np.zeros((len(sound), 6, len(reached), 6)), np.zeros((len(sound), 6))
    for row, ((parent, child), motion) in enumerate(sound.items()):
        measured = Motion(poses[parent], np.zeros((6, 6))) @ motion
        whiten = np.linalg.inv(np.linalg.cholesky(measured.covariance))
        slopes[row, :, reached.index(child)], slopes[row, :, reached.index(parent)] = whiten, -whiten
        errors[row] = whiten @ twist(measured.pose @ invert(poses[child]))
    matrix = slopes[:, :, 1:].reshape(errors.size, -1)
    covariance: Any = np.linalg.inv(matrix.T @ matrix)
    steps, spare = covariance @ matrix.T @ errors.ravel(), errors.size - len(covariance)
    miss = float(np.square(matrix @ steps - errors.ravel()).sum())
    for k, sensor in enumerate(reached[1:]):
        own = slice(6 * k, 6 * k + 6)
        motion = Motion(pose_from_twist(steps[own]) @ poses[sensor], covariance[own, own])
        results[sensor] = replace(results[sensor], transform=motion.pose, covariance=motion.ros_covariance())
        if spare and miss > SLACK**2 * chi2.isf(FALSE_ALARMS, spare):
            reason = Reason(
                "inconsistent: The transforms among the sensors do not close a cycle. Check their clocks."
            )
            results[sensor] = replace(results[sensor], accepted=False, confidence=0.0, reason=reason)
    return results
