"""pmc-registration loops: from a recorded run to a map."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Annotated

import typer

from ..config.loop_closure import DenseMapSettings, ExtrinsicsSettings, LoopSettings
from ..config.node import GravitySettings
from .options import Folder, Json, Sources, files_record, open_folder, with_settings
from .terminal import INTERRUPTED, REFUSED, WARNING, note, print_json, progress, stoppable, warnings_noted

if TYPE_CHECKING:
    from ..geometry.poses import Array
    from ..loop_closure.mapper import Mapper
    from ..loop_closure.snapshot import Snapshot
    from ..odometry.scan import Scan

OWN_FILES = {"all_poses": "all_poses.tum", "picture": "before_after.png", "report": "report.html"}


@dataclass
class Seen:
    """Each scan of the run, from its first keyframe on."""

    skipped: int = 0
    """Scans before that."""
    stamps: list[float] = field(default_factory=list)
    odometry: list["Array"] = field(default_factory=list)
    keyframes: list[int] = field(default_factory=list)
    """The newest at the time."""

    def corrected(self, result: "Snapshot") -> "Array":
        import numpy as np

        return result.corrected(np.array(self.odometry), np.array(self.keyframes))


@with_settings(
    settings=LoopSettings(time_budget=None),
    sensor=ExtrinsicsSettings,
    gravity=GravitySettings,
    dense=DenseMapSettings,
)
def loops(
    run: Sources,
    settings: LoopSettings,
    sensor: ExtrinsicsSettings,
    gravity: GravitySettings,
    dense: DenseMapSettings,
    output: Folder = Path("loops_out"),
    load: Annotated[
        Path | None, typer.Option(help="The keyframes.npz of an earlier run, to close loops against.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Close the loops of a run, and write its trajectory, its map, a grid for Nav2 and a report."""
    from ..graph.loop import loop_record
    from ..io.results_folder import MAPPING
    from ..loop_closure.mapper import Mapper
    from ..loop_closure.results import summary_of
    from ..odometry.extrinsics import Extrinsics
    from .runs import open_run

    extrinsics = Extrinsics(sensor.mounting)
    mapper = Mapper.load(load, **settings.keywords()) if load else Mapper(**settings.keywords())
    loaded = len(mapper)
    with ExitStack() as stack:
        warnings, stop = stack.enter_context(warnings_noted()), stack.enter_context(stoppable())
        with open_run(run, extrinsics, gravity) as (scans, total):
            folder = stack.enter_context(open_folder(output, MAPPING, [*run.inputs, run.poses], load))
            seen = _add_all(progress(scans, "closing loops", total), mapper, stop)
        if not seen.stamps and stop.is_set():
            raise KeyboardInterrupt
        if not seen.stamps:
            raise ValueError("no scan became a keyframe: each needs a pose at its stamp, and enough points")
        if stop.is_set():
            note(
                f"warning: the run was ended early, so the results are of its first {len(seen.stamps)} scans"
            )
        result = mapper.snapshot()
        with folder.writing() as draft:
            files = _write_maps(result, seen, draft, extrinsics.T_base_sensor)
            if dense.map_voxel and not stop.is_set():
                with (
                    suppress(KeyboardInterrupt),
                    open_run(run, Extrinsics(sensor.mounting)) as (scans, total),
                ):
                    scans = progress(scans, "drawing the dense map", total)
                    files |= _write_dense(scans, seen, result, draft, dense.map_voxel, stop)
            _write_review(mapper, result, loaded, files, run.name, warnings)

    if as_json:
        found = [loop_record(loop.for_base(extrinsics.T_base_sensor)) for loop in mapper.loops]
        record = {
            "loops": found,
            "counts": mapper.counts,
            "levelling": mapper.levelling(),
            "warnings": warnings,
        }
        print_json(record | files_record(output, files))
    else:
        print(f"{summary_of(mapper.counts)}; the results are in {output}")
    raise typer.Exit(INTERRUPTED if stop.is_set() else 0 if result.in_map[loaded:].any() else REFUSED)


def _write_maps(result: "Snapshot", seen: Seen, draft: Path, T_base_sensor: "Array") -> dict[str, Path]:
    from ..geometry.poses import invert
    from ..io.trajectories import write_tum
    from ..loop_closure.results import write_results

    files = write_results(result, draft, T_base_sensor) | {
        name: draft / file for name, file in OWN_FILES.items()
    }
    write_tum(files["all_poses"], seen.stamps, seen.corrected(result) @ invert(T_base_sensor))
    return files


def _write_dense(
    scans: Iterable["Scan"], seen: Seen, result: "Snapshot", draft: Path, voxel: float, stop: Event
) -> dict[str, Path]:
    from ..loop_closure.results import DENSE_MAP
    from ..mapping.dense import write_dense

    write_dense(draft / DENSE_MAP, _placed(scans, seen, result, stop), voxel, result.drawing.is_static)
    return {"dense_map": draft / DENSE_MAP}


def _write_review(
    mapper: "Mapper", result: "Snapshot", loaded: int, files: dict[str, Path], name: str, warnings: list[str]
) -> None:
    from ..loop_closure.results import remarks_on, summary_of
    from ..loop_closure.review import Agreement, doubts
    from .pictures import draw_loops
    from .report.loops import write_loops_report

    draw_loops(result, mapper.merged_map(corrected=False), files["picture"])
    revisits = Agreement.of(result)
    for line in (*remarks_on(result.drawing), *(WARNING + one for one in doubts(result, revisits, loaded))):
        note(line)
    write_loops_report(files, (name, summary_of(mapper.counts)), result, revisits, warnings)


def _add_all(scans: Iterable["Scan"], mapper: "Mapper", stop: Event) -> Seen:
    from ..streams.odometry import RESTART

    loaded, session, seen = len(mapper), 0, Seen()
    for scan in scans:
        if stop.is_set():
            break
        if scan.session != session:
            session = scan.session
            mapper.start_session()
            note(f"{RESTART}: a new session starts")
        for loop in mapper.add_scan(scan):
            note(f"loop from keyframe {loop.source_id} to {loop.target_id}")
        seen.skipped += len(mapper) == loaded
        if len(mapper) > loaded:
            seen.stamps.append(scan.stamp)
            seen.odometry.append(scan.pose)
            seen.keyframes.append(len(mapper) - 1)
    return seen


def _placed(
    scans: Iterable["Scan"], seen: Seen, result: "Snapshot", stop: Event
) -> Iterator[tuple["Array", "Array | None", int]]:
    """The scans in the map. Those that the odometry placed on its way to a fault are left out."""
    import numpy as np

    from ..geometry.points import usable
    from ..geometry.poses import transform_points
    from ..mapping.keyframes import FARTHEST

    poses = seen.corrected(result)
    for row, scan in enumerate(islice(scans, seen.skipped, None)):
        if stop.is_set():
            raise KeyboardInterrupt
        keyframe = result.keyframes[number := seen.keyframes[row]]
        if result.in_map[number] and (number + 1 not in result.unusual or scan.stamp == keyframe.stamp):
            kept = usable(scan.points) & (np.abs(scan.points).max(axis=1) < FARTHEST * keyframe.typical_range)
            intensity = scan.intensity()[kept] if scan.intensity else None
            yield (
                transform_points(poses[row], scan.points[kept]),
                intensity,
                int(result.chain["session"][number]),
            )
