"""pmc-registration localize: a recorded run in a map."""

from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated

import typer

from ..config.localization import MapSettings
from ..config.loop_closure import ExtrinsicsSettings
from ..config.registration import RegistrationSettings
from .options import Folder, Json, Sources, files_record, open_folder, with_settings
from .terminal import INTERRUPTED, REFUSED, note, print_json, progress, warnings_noted

FILES = {"trajectory": "trajectory.tum", "picture": "localization.png", "report": "report.html"}


@with_settings(
    settings=RegistrationSettings(time_budget=None), map_settings=MapSettings, sensor=ExtrinsicsSettings
)
def localize(
    run: Sources,
    map_file: Annotated[
        Path, typer.Option("--map", metavar="MAP", help="A cloud file, a folder of tiles, or a map YAML.")
    ],
    settings: RegistrationSettings,
    map_settings: MapSettings,
    sensor: ExtrinsicsSettings,
    output: Folder = Path("localize_out"),
    as_json: Json = False,
) -> None:
    """Find a run in a map with no initial guess, and write its trajectory there and a report."""
    import numpy as np

    from ..clock import Clock
    from ..geometry.poses import invert
    from ..io.results_folder import LOCALIZATION
    from ..io.trajectories import write_tum
    from ..localization import Localizer
    from ..mapping.maps import open_map
    from ..odometry.extrinsics import Extrinsics
    from ..streams.odometry import RESTART
    from ..tracking.results import open_poses
    from .pictures import draw_fixes
    from .report.localize import Outcome, write_localize_report
    from .runs import open_run

    extrinsics = Extrinsics(sensor.mounting)
    fixes, outcomes, session, status = [], [], 0, INTERRUPTED
    with ExitStack() as stack:
        warnings = stack.enter_context(warnings_noted())
        scans, total = stack.enter_context(open_run(run, extrinsics))
        the_map = open_map(map_file, map_settings.map_cache, Clock.starting_now(None, settings.threads))
        localizer = Localizer(the_map, **settings.keywords())
        folder = stack.enter_context(open_folder(output, LOCALIZATION, [*run.inputs, run.poses, map_file]))
        if folder.holds_another_run:
            note(f"warning: {output} holds a map's results, whose trajectory and report are replaced")
        with suppress(KeyboardInterrupt):  # the fixes so far are kept
            for scan in progress(scans, "localising", total):
                if scan.session != session:
                    session = scan.session
                    localizer.reset()
                    note(f"{RESTART}: searching again")
                before = localizer.state
                if fix := localizer.add(scan.points, scan.pose, scan.stamp):
                    fixes.append(fix)
                last = localizer.registration
                outcomes.append(Outcome(scan.stamp, None if fix else last.reason, last.overlap))
                if localizer.state != before:
                    note(f"{localizer.state} at {scan.stamp:.3f} s")
            status = 0 if fixes else REFUSED

        path = np.reshape([fix.transform for fix in fixes], (-1, 4, 4)) @ invert(extrinsics.T_base_sensor)
        last, title = localizer.registration, f"{len(fixes)} of {len(outcomes)} scans have a fix"
        with folder.writing() as draft:
            files = {name: draft / file for name, file in FILES.items()}
            write_tum(files["trajectory"], [fix.stamp for fix in fixes], path)
            draw_fixes(
                the_map.overview(), path[:, :3, 3], open_poses(last)[:, :3, 3], title, files["picture"]
            )
            write_localize_report(files, (run.name, title), outcomes, warnings)
    if as_json:
        counts = {
            "scans": len(outcomes),
            "fixes": len(fixes),
            "state": localizer.state,
            "reason": str(last.reason),
        }
        print_json(counts | files_record(output, files))
    else:
        print(f"{title}; the results are in {output}" + ("" if fixes else f"\n{last.reason}"))
    raise typer.Exit(status)
