"""From a registration of two submaps to a loop between two keyframes."""

from collections.abc import Iterator

import numpy as np

from ..geometry.covariance import diagonal_covariance
from ..geometry.motions import Motion
from ..graph.loop import Loop
from ..mapping.keyframes import Keyframes
from ..registration import Registration

# One σ, in voxels and radians, of a scan's place in its own submap, which registration cannot see.
SUBMAP_TRANSLATION, SUBMAP_ROTATION = 0.2, np.radians(0.5)
# Of two submaps, for a loop that no registration has accepted.
LEAST_OVERLAP = 0.5


def loop_from(
    keyframes: Keyframes, source: int, submap: int, result: Registration, confidence: float
) -> Iterator[Loop]:
    """The loop to that keyframe of the target submap which lies nearest to the source, unless degenerate."""
    items, chain = keyframes.items, keyframes.chain
    if not result.accepted and np.trace(result.covariance[:3, :3]) > items[source].voxel ** 2:
        return
    members = keyframes.members(submap)
    T_members_submap = chain.between(members, submap).pose
    nearest = np.linalg.norm((T_members_submap @ result.transform)[:, :3, 3], axis=1).argmin()
    target = int(members[nearest])
    blur = diagonal_covariance(SUBMAP_TRANSLATION * items[source].voxel, SUBMAP_ROTATION)
    motion = (
        Motion(T_members_submap[nearest], blur)
        @ Motion.from_ros(result.transform, result.covariance)
        @ Motion(np.eye(4), blur)
    )
    if source < target:
        source, target, motion = target, source, motion.inverse()
    yield Loop(
        source_id=source,
        target_id=target,
        source_stamp=items[source].stamp,
        target_stamp=items[target].stamp,
        transform=motion.pose,
        covariance=motion.ros_covariance(),
        confidence=float(confidence),
        overlap=float(result.overlap),
        rmse=float(result.rmse),
        same_session=bool(chain["session"][source] == chain["session"][target]),
    )
