"""A transform between two frames as text that is ready to paste."""

import shlex

import numpy as np

from ..geometry.poses import Array, quaternion_from_rotation, roll_pitch_yaw
from ..registration import Registration


def publisher_command(pose: Array, parent: str, child: str) -> str:
    """Twelve decimals of a quaternion still keep a millimetre at UTM's distance from the origin."""
    flags = [f"--{axis} {value:.6f}" for axis, value in zip("xyz", pose[:3, 3], strict=True)]
    flags += map("--q{} {:.12f}".format, "xyzw", quaternion_from_rotation(pose))
    frames = f"--frame-id {shlex.quote(parent)} --child-frame-id {shlex.quote(child)}"
    return f"ros2 run tf2_ros static_transform_publisher {' '.join(flags)} {frames}"


def calibration_text(result: Registration, parent: str, child: str) -> str:
    """The joint's origin for a URDF, the command for /tf_static, and how far to trust them."""
    pose, sigmas = result.transform, np.sqrt(np.diag(result.covariance))
    xyz, rpy = (" ".join(f"{value:.6f}" for value in three) for three in (pose[:3, 3], roll_pitch_yaw(pose)))
    mm, degrees = (" ".join(map("{:.2g}".format, s)) for s in (1e3 * sigmas[:3], np.degrees(sigmas[3:])))
    return (
        f"{child} in {parent}, from {result.counts['moments']} distinct pairs of {result.counts['pairs']}:\n"
        f'<origin xyz="{xyz}" rpy="{rpy}"/>\n'
        f"{publisher_command(pose, parent, child)}\n"
        f"one σ along and about x, y, z: {mm} mm; {degrees} degrees"
        + "".join(f"\n{warning}" for warning in result.warnings)
    )
