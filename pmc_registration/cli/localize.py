"""pmc-registration localize: a recorded run in a map."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from ..config.localization import MapSettings
from ..config.loop_closure import ExtrinsicsSettings
from ..config.registration import RegistrationSettings
from .options import Folder, Json, Sources, check_outputs, with_settings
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
    from ..io.trajectories import write_tum
    from ..localization import Localizer
    from ..mapping.maps import open_map
    from ..odometry.extrinsics import Extrinsics
    from ..streams.odometry import RESTART
    from ..tracking.results import open_poses
    from .pictures import draw_fixes
    from .report.localize import Outcome, write_localize_report
    from .runs import open_run

    extrinsics, files = Extrinsics(sensor.mounting), {name: output / file for name, file in FILES.items()}
    fixes, outcomes, session, status = [], [], 0, INTERRUPTED
    with warnings_noted() as warnings, open_run(run, extrinsics) as (scans, total):
        the_map = open_map(map_file, map_settings.map_cache, Clock.starting_now(None, settings.threads))
        localizer = Localizer(the_map, **settings.keywords())
        output.mkdir(parents=True, exist_ok=True)
        check_outputs(files.values(), [*run.inputs, run.poses, map_file])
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
    write_tum(files["trajectory"], [fix.stamp for fix in fixes], path)
    last, title = localizer.registration, f"{len(fixes)} of {len(outcomes)} scans have a fix"
    draw_fixes(the_map.overview(), path[:, :3, 3], open_poses(last)[:, :3, 3], title, files["picture"])
    write_localize_report(files, (run.name, title), outcomes, warnings)
    if as_json:
        counts = {
            "scans": len(outcomes),
            "fixes": len(fixes),
            "state": localizer.state,
            "reason": str(last.reason),
        }
        print_json(counts | {"files": {name: str(file) for name, file in files.items()}})
    else:
        print(f"{title}; the results are in {output}" + ("" if fixes else f"\n{last.reason}"))
    raise typer.Exit(status)
