"""pmc-registration loops: loop closure over a recorded run."""

from pathlib import Path
from typing import Annotated

import typer

from ..config.loop_closure import ExtrinsicsSettings, LoopSettings
from .options import Folder, Json, Sources, check_outputs, with_settings
from .terminal import note, print_json, progress

UNCONFIRMED = 0.4  # of the steps; sound runs have a few percent
OWN_FILES = {"all_poses": "all_poses.tum", "picture": "before_after.png"}


@with_settings(settings=LoopSettings(time_budget=None), sensor=ExtrinsicsSettings)
def loops(
    run: Sources,
    settings: LoopSettings,
    sensor: ExtrinsicsSettings,
    output: Folder = Path("loops_out"),
    load: Annotated[
        Path | None, typer.Option(help="The keyframes.npz of an earlier run, to close loops against.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Find the loops in a run, and write them with the corrected trajectory, the map and a picture."""
    import numpy as np

    from ..geometry.poses import invert
    from ..graph.loop import loop_record
    from ..io.trajectories import write_tum
    from ..loop_closure import LoopCloser
    from ..loop_closure.results import FILES, GRID, summary_of, write_results
    from ..odometry.extrinsics import Extrinsics
    from ..streams.odometry import RESTART
    from .pictures import draw_loops
    from .runs import open_run

    extrinsics = Extrinsics(sensor.mounting)
    files = {name: output / file for name, file in (FILES | OWN_FILES).items()}
    closer = LoopCloser.load(load, **settings.keywords()) if load else LoopCloser(**settings.keywords())
    loaded, session, seen = len(closer), 0, []
    with open_run(run, extrinsics) as (scans, total):
        output.mkdir(parents=True, exist_ok=True)
        check_outputs(files.values(), [*run.inputs, run.poses])
        for scan in progress(scans, "closing loops", total):
            if scan.session != session:
                session = scan.session
                closer.start_session()
                note(f"{RESTART}: a new session starts")
            for loop in closer.add(scan.points, scan.pose, scan.stamp, scan.covariance):
                note(f"loop from keyframe {loop.source_id} to {loop.target_id}")
            if len(closer) > loaded:
                seen.append((scan.stamp, scan.pose, len(closer) - 1))
    if not seen:
        raise ValueError("no scan became a keyframe: each needs a pose at its stamp, and enough points")

    if write_results(closer, output, extrinsics.T_base_sensor):
        files["grid"] = output / GRID
    stamps, odometry, keyframes = zip(*seen, strict=True)
    corrections = closer.trajectory()[1] @ np.linalg.inv(closer.trajectory(corrected=False)[1])
    poses = corrections[list(keyframes)] @ odometry @ invert(extrinsics.T_base_sensor)
    write_tum(files["all_poses"], stamps, poses)
    draw_loops(closer, files["picture"])
    if (unconfirmed := closer.counts["unconfirmed_steps"]) > max(UNCONFIRMED * (len(closer) - loaded), 2):
        note(f"warning: the scans do not confirm {unconfirmed} steps, so the map may be ruined")
    if not closer.in_map().all():
        note("warning: no loop ties a session to the first, so it keeps its own origin and is not in the map")
    if as_json:
        found = [loop_record(loop.for_base(extrinsics.T_base_sensor)) for loop in closer.loops]
        print_json({"loops": found, "counts": closer.counts, "files": {k: str(v) for k, v in files.items()}})
    else:
        print(f"{summary_of(closer.counts)}; the results are in {output}")
