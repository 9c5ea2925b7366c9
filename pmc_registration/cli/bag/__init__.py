"""`pmc-registration bag`: what the node would have answered to a recording, without ROS."""

from pathlib import Path
from typing import Annotated

import typer

from ...config.node import PairingSettings
from ...config.registration import RegistrationSettings
from ..hints import HintFlags
from ..options import Json, check_outputs, with_settings


# No clock by default: a slow machine takes longer, and gives the same answers.
@with_settings(settings=RegistrationSettings(time_budget=None), pairing_settings=PairingSettings)
def bag(
    path: Annotated[
        list[Path],
        typer.Argument(metavar="BAG...", help="ROS 2 bag folders, .mcap or .db3, or ROS 1 .bag files."),
    ],
    *,
    settings: RegistrationSettings,
    pairing_settings: PairingSettings,
    source: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TOPIC",
            help="The clouds to move. Unset, the only cloud topic. --calibrate takes several.",
        ),
    ] = None,
    target: Annotated[
        str | None,
        typer.Option(
            metavar="TOPIC", help="The clouds or the grid that stay. Unset, each source's previous scan."
        ),
    ] = None,
    map_file: Annotated[
        Path | None,
        typer.Option(
            "--map", metavar="CLOUD", help="A cloud file or a map YAML as the target, in the frame map."
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the results as .jsonl or .csv.")
    ] = None,
    output_bag: Annotated[
        Path | None,
        typer.Option(metavar="BAG", help="Write /tf, markers and clouds to a new folder or .mcap."),
    ] = None,
    calibrate: Annotated[
        bool, typer.Option("--calibrate", help="Calibrate the extrinsics between the two topics.")
    ] = False,
    odom_topic: Annotated[
        str | None, typer.Option(help="The odometry for --calibrate, among several topics.")
    ] = None,
    odom_frame: Annotated[str | None, typer.Option(help="Its frame, to take it from TF.")] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS", help="Run the bags on this Dask scheduler. Unset, on this machine's cores."
        ),
    ] = None,
    known: HintFlags,
    as_json: Json = False,
) -> None:
    """Register the clouds in bags, without ROS.

    They are paired as the node pairs them, and no pair is skipped. Ctrl-C keeps the results so far.
    """
    from .calibrating import Calibrating
    from .job import Job
    from .running import run_many, run_one

    bags = [one.parent if one.name == "metadata.yaml" else one for one in path]
    check_outputs([output, output_bag], [*bags, map_file])
    is_alone = len(path) == 1 and not scheduler
    if output_bag and not is_alone:
        raise ValueError("--output-bag is for a single bag, and takes no --scheduler")
    if output_bag and path[0].resolve() == output_bag.resolve().parent:
        raise ValueError(f"{output_bag} lies inside the input bag, and would become part of it")
    _check_options(target, map_file, output, output_bag)
    first, *further = source or [""]
    if not calibrate and (odom_topic or odom_frame):
        raise ValueError("--odom-topic and --odom-frame are for --calibrate")
    calibrating = Calibrating(further, odom_topic, odom_frame) if calibrate else None
    chosen = first if calibrate or not further else further[-1]  # as with any flag, the last one counts
    job = Job(chosen or None, target, map_file, settings, pairing_settings, calibrating, known.keywords())
    if is_alone:
        raise typer.Exit(run_one(job, path[0], output, output_bag, as_json))
    raise typer.Exit(run_many(job, path, scheduler, output, as_json))


def _check_options(
    target: str | None, map_file: Path | None, output: Path | None, output_bag: Path | None
) -> None:
    if target and map_file:
        raise ValueError("--target and --map both name the target; give one")
    if output and output.suffix.lower() not in (".jsonl", ".ndjson", ".json", ".csv"):
        raise ValueError(f"{output}: results are saved as .jsonl or .csv; a bag is written by --output-bag")
    if output_bag and output_bag.exists():
        raise ValueError(f"{output_bag} exists, and no bag is overwritten; choose another name")
    if output_bag and output_bag.suffix.lower() in (".bag", ".db3"):
        raise ValueError(f"{output_bag}: the new bag is MCAP; name a folder or an .mcap file")
