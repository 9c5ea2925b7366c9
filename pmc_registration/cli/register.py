"""`pmc-registration register`: two cloud files in, a pose with a verdict out."""

from pathlib import Path
from typing import Annotated

import typer

from ..config.registration import RegistrationSettings
from .hints import HintFlags, Viewpoint
from .options import Json, Show, check_outputs, with_settings
from .terminal import REFUSED, note, print_json


@with_settings(settings=RegistrationSettings)
def register(
    source: Annotated[Path, typer.Argument(metavar="SOURCE", help="The cloud to move.")],
    target: Annotated[Path, typer.Argument(metavar="TARGET", help="The cloud that stays.")],
    *,
    settings: RegistrationSettings,
    report: Annotated[
        Path | None, typer.Option(metavar="HTML", help="Write a page with the result in 3D.")
    ] = None,
    output: Annotated[Path | None, typer.Option(metavar="CLOUD", help="Save the aligned source.")] = None,
    known: HintFlags,
    source_viewpoint: Viewpoint = None,
    target_viewpoint: Viewpoint = None,
    show: Show = False,
    source_frame: Annotated[str, typer.Option(help="The child frame in the printed command.")] = "source",
    target_frame: Annotated[str, typer.Option(help="The parent frame in the printed command.")] = "target",
    as_json: Json = False,
) -> None:
    """Register two cloud files.

    They may be PCD, PLY, LAS/LAZ, E57, PTX, STL, OBJ, KITTI .bin, .npy/.npz, text, or a map YAML.
    The pose maps SOURCE into TARGET's frame.
    """
    from .. import io, registration
    from ..geometry.poses import transform_points
    from ..io.clouds import cloud_writer
    from ..odometry.extrinsics import parse_numbers
    from . import summary, viewer
    from .report import write_report

    check_outputs([report, output], [source, target])
    if output:
        cloud_writer(output)
    if show:
        viewer.check_display()
    hints = known.keywords()
    flags = {"--source-viewpoint": source_viewpoint, "--target-viewpoint": target_viewpoint}
    places = [None if text is None else parse_numbers(flag, text, 3) for flag, text in flags.items()]
    loaded = io.load_cloud(source).sampled(), io.load_cloud(target).sampled()
    clouds = loaded[0].points, loaded[1].points
    a, b = (
        cloud if place is None else registration.prepare(cloud, viewpoint=place)
        for cloud, place in zip(loaded, places, strict=True)
    )
    result = registration.register(a, b, **hints, **settings.keywords())
    for warning in result.warnings:
        note(f"warning: {warning}")
    if report:
        write_report(report, result, clouds, (str(source), str(target)), (source_frame, target_frame))
    if output:
        returns = clouds[0][clouds[0].any(axis=1)]  # moved, a missing return would pass for a point
        io.write_cloud(output, transform_points(result.transform, returns))
        if not result.accepted:
            note(f"warning: {output} is aligned by a refused pose")
    if as_json:
        print_json(summary.record(result) | {"times": result.times})
    else:
        print(summary.terminal_summary(result, target_frame, source_frame), flush=True)
    if show:
        viewer.show(result, *clouds)
    if not result.accepted:
        raise typer.Exit(REFUSED)
