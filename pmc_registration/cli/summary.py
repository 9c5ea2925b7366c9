"""A registration in words and as a record. The terminal, the report and result files all draw on this."""

import math
from typing import Any

from ..calibration.text import publisher_command
from ..geometry.poses import Array, quaternion_from_rotation, roll_pitch_yaw
from ..registration import Registration


def record(result: Registration) -> dict[str, Any]:
    """Plain values for JSON. The times are left out, as they alone differ from run to run."""
    return {
        "accepted": bool(result.accepted),
        "reason": str(result.reason),
        "transform": result.transform.tolist(),
        "translation": result.transform[:3, 3].tolist(),
        "quaternion": quaternion_from_rotation(result.transform).tolist(),
        "covariance": result.covariance.tolist(),
        "confidence": float(result.confidence),
        "overlap": float(result.overlap),
        "rmse": float(result.rmse),
        "voxel_size": float(result.voxel_size),
        "inliers": len(result.inlier_indices),
        "clique_size": len(result.clique.vertices),
        "upper_bound": int(result.clique.upper_bound),
        "optimal": bool(result.clique.optimal),
        "timed_out": bool(result.timed_out),
        "counts": {stage: int(count) for stage, count in result.counts.items()},
        "warnings": list(result.warnings),
        "alternatives": [vars(one) | {"transform": one.transform.tolist()} for one in result.alternatives],
    }


def verdict(result: Registration) -> tuple[str, str]:
    """A word and a sentence."""
    if result.accepted:
        return "Accepted", "The clouds show the same place, and the pose is safe to put in a pose graph."
    return f"Refused ({result.reason.code})", result.reason.sentence


def pose_facts(pose: Array) -> dict[str, str]:
    return {
        "x y z": " ".join(f"{value:.4f}" for value in pose[:3, 3]),
        "roll pitch yaw": " ".join(f"{math.degrees(angle):.2f}°" for angle in roll_pitch_yaw(pose)),
    }


def evidence(result: Registration) -> dict[str, str]:
    clique = result.clique
    proof = "proved the largest" if clique.optimal else f"none is larger than {clique.upper_bound}"
    return {
        "confidence": f"{result.confidence:.2f}",
        "overlap": f"{result.overlap:.0%}",
        "rmse": f"{result.rmse:.3g}",
        "voxel size": f"{result.voxel_size:.3g}",
        "inliers": f"{len(result.inlier_indices):,} of {len(result.matches):,} matches",
        "clique": f"{len(clique.vertices):,}, {proof}",
        "time": f"{result.times['total'] * 1e3:,.0f} ms"
        + (", cut by time_budget" if result.timed_out else ""),
    }


def matrix_lines(pose: Array) -> list[str]:
    cells = [[f"{value:.6f}" for value in row] for row in pose]
    width = max(len(cell) for row in cells for cell in row)
    return [" ".join(cell.rjust(width) for cell in row) for row in cells]


def terminal_summary(result: Registration, parent: str, child: str) -> str:
    """Ends with the command that publishes the pose, unless the pose is refused."""
    facts = pose_facts(result.transform) | evidence(result)
    lines = [": ".join(verdict(result)), "", *(f"  {name:<15} {value}" for name, value in facts.items()), ""]
    caveat = "" if result.accepted else ", a best guess that is not to be trusted"
    lines.append(f"T_target_source{caveat}:")
    lines += [f"  {line}" for line in matrix_lines(result.transform)]
    if result.accepted:
        lines += ["", publisher_command(result.transform, parent, child)]
    return "\n".join(lines)
