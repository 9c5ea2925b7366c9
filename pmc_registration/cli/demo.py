"""`pmc-registration demo`: two scans through the real node, and what came out beside the truth."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..config.registration import RegistrationSettings
from .options import Json, Show, check_outputs, with_settings
from .terminal import REFUSED, note, print_json, printable

if TYPE_CHECKING:
    from ..geometry.poses import Array

# A pose that is off by less, in degrees and metres, is right: good enough to close a loop with.
RIGHT_ANGLE, RIGHT_DISTANCE = 1.0, 0.3


@with_settings(settings=RegistrationSettings)
def demo(
    source: Annotated[Path | None, typer.Argument(metavar="[SOURCE]", help="Your own cloud to move.")] = None,
    target: Annotated[Path | None, typer.Argument(metavar="[TARGET]", help="Your cloud that stays.")] = None,
    *,
    settings: RegistrationSettings,
    seed: Annotated[int, typer.Option(min=0, help="Which street to simulate.")] = 0,
    report: Annotated[Path, typer.Option(metavar="HTML", help="The page to write.")] = Path(
        "demo-report.html"
    ),
    show: Show = False,
    as_json: Json = False,
) -> None:
    """Register two scans of a simulated street, or your own.

    They go through the real node where ROS 2 is installed, and are registered directly where it is not.
    """
    from ..registration import register
    from ..ros import demo as node
    from . import viewer
    from .report import write_report

    check_outputs([report], [source, target])
    if show:
        viewer.check_display()
    clouds, names, truth = _scans(source, target, seed)
    # The report shows more than /tf carries, so the clouds are registered here in either case.
    result = register(*clouds, **settings.keywords())
    through_node = node.available()
    if through_node:
        note("Starting registration_node, and sending it both scans over DDS")
        try:
            pose = node.register_through_node(*clouds, **settings.keywords())
        except RuntimeError as error:
            note(f"error: {error}")
            raise typer.Exit(REFUSED) from None
    else:
        note("ROS 2 (rclpy, tf2_msgs) is not installed, so the scans are registered directly, with no node")
        pose = result.transform if result.accepted else None
    write_report(report, result, clouds, names, truth=truth)
    reason = "" if pose is not None else str(result.reason or "the node refused the scans")
    outcome = {"through_node": through_node, "accepted": pose is not None, "reason": reason}
    outcome |= {"transform": pose, **_against_truth(pose, truth), "report": str(report.absolute())}
    if as_json:
        print_json(outcome)
    else:
        print(_table(outcome), flush=True)
    if show:
        viewer.show(result, *clouds)
    if pose is None or not outcome.get("right", True):
        raise typer.Exit(REFUSED)


def _scans(
    source: Path | None, target: Path | None, seed: int
) -> "tuple[tuple[Array, Array], tuple[str, str], Array | None]":
    """The two clouds, their names, and the truth where there is one."""
    from ..io import read_cloud
    from ..simulation import street_pair

    if source and target:
        return (read_cloud(source), read_cloud(target)), (str(source), str(target)), None
    if source or target:
        raise ValueError("give both SOURCE and TARGET, or neither")
    note("Simulating two LiDAR scans of a street")
    first, second, truth = street_pair(seed, beams=64)
    return (first, second), (f"street {seed}, second scan", f"street {seed}, first scan"), truth


def _against_truth(pose: "Array | None", truth: "Array | None") -> dict[str, Any]:
    from ..geometry.poses import pose_error

    if pose is None or truth is None:
        return {"truth": truth}
    angle, distance = pose_error(pose, truth)
    right = angle <= RIGHT_ANGLE and distance <= RIGHT_DISTANCE
    return {"truth": truth, "error_degrees": angle, "error_metres": distance, "right": right}


def _table(outcome: dict[str, Any]) -> str:
    from .summary import pose_facts

    arrived = "arrived on /tf" if outcome["through_node"] else "registered"
    lines = ["", f"{'':16}{'x':>10}{'y':>10}{'z':>10}{'roll':>10}{'pitch':>10}{'yaw':>10}"]
    for name, pose in ((arrived, outcome["transform"]), ("truth", outcome["truth"])):
        if pose is not None:
            cells = " ".join(pose_facts(pose).values()).split()
            lines.append(f"{name:16}" + "".join(f" {cell:>9}" for cell in cells))
    if not outcome["accepted"]:
        lines += ["", f"Nothing {arrived if outcome['through_node'] else 'is accepted'}. {outcome['reason']}"]
    elif "right" in outcome:
        word = "Right" if outcome["right"] else "Wrong"
        metres, degrees = outcome["error_metres"], outcome["error_degrees"]
        lines += ["", f"{word}: {metres:.3f} m and {degrees:.3f}° from the truth."]
    return "\n".join([*lines, printable(f"Report: {outcome['report']}")])
