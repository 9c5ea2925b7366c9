"""Two 16-beam LiDARs at opposite corners of a vehicle, which share two sectors of 30°."""

import numpy as np

from pmc_registration.geometry.poses import Array, invert, make_pose, rotation_from_vector

from .places import Place

FRONT = make_pose(rotation_from_vector([0, 0.1, 0.7]), [0.5, 0.3, 0])
REAR = make_pose(rotation_from_vector([0.1, 0, 0.7 - np.pi]), [-0.5, -0.3, 0.2])
TRUTH = invert(FRONT) @ REAR
HALF_VIEW = np.radians(105)


def scan_pair(place: Place, pose: Array, rng: np.random.Generator, rear: Array = REAR) -> list[Array]:
    """The rear's cloud and the front's."""
    clouds = (place.scan(pose @ extrinsics, "16 beams", rng) for extrinsics in (rear, FRONT))
    return [points[np.abs(np.arctan2(points[:, 1], points[:, 0])) < HALF_VIEW] for points in clouds]
