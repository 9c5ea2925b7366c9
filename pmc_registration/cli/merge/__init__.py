"""`pmc-registration merge`: clouds, grids or saved runs into one frame, with a verdict for each."""

from pathlib import Path
from typing import Annotated

import typer

from ...config.loop_closure import LoopSettings
from ...config.registration import RegistrationSettings
from ..options import Folder, Json, files_record, open_folder, with_settings
from ..terminal import REFUSED, print_json, printable, warnings_noted


@with_settings(settings=RegistrationSettings(time_budget=None), of_runs=LoopSettings(time_budget=None))
def merge(
    inputs: Annotated[
        list[Path],
        typer.Argument(
            metavar="INPUT...",
            help="Cloud files, map YAMLs, or folders of either; or runs, as the folders that `loops` wrote.",
        ),
    ],
    *,
    settings: RegistrationSettings,
    of_runs: LoopSettings,
    output: Folder = Path("merge_out"),
    map_voxel: Annotated[
        float | None,
        typer.Option(min=0, help="Thin the merged cloud to this spacing. Unset, clouds stay whole."),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS", help="Register clouds on this Dask scheduler. Unset, on this machine."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Merge clouds, grids or saved runs that come in any order. Those that do not belong stay out.

    The status is 0 only if all are placed. The settings of `register` are for clouds and grids, and those of
    `loops` for runs.
    """
    from ...io.results_folder import MAPPING
    from .clouds import merge_clouds
    from .inputs import Kind, find_inputs
    from .results import lines_of, record_of, write_merged
    from .runs import merge_runs

    kind, paths = find_inputs(inputs)
    if kind is Kind.RUN and scheduler:
        raise ValueError("--scheduler is for clouds and grids; runs are merged on this machine")
    if output.resolve() in {path.resolve().parent for path in paths}:
        raise ValueError(f"{output} holds inputs, which the results could replace; choose another folder")
    with (
        open_folder(output, MAPPING, paths) as folder,
        warnings_noted() as warnings,
        folder.writing() as draft,
    ):
        if kind is Kind.RUN:
            merged = merge_runs(paths, of_runs, draft, map_voxel)
        else:
            merged = merge_clouds(paths, settings, draft, map_voxel, scheduler)
        files = write_merged(merged, draft, warnings)
    if as_json:
        print_json(record_of(merged) | files_record(output, files))
    else:
        print(*map(printable, lines_of(merged)), f"{merged.summary}; the results are in {output}", sep="\n")
    raise typer.Exit(0 if all(result.accepted for result in merged.results) else REFUSED)
