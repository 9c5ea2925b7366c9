"""Loop closure on real and simulated drives, also backwards and under other drift, beside MapClosures.

python -m benchmarks.loop_closure.drives [--sequences NAME ...] [--variants NAME ...] [--no-peer]

MapClosures pins NumPy and typer, so give it a folder of its own, and put that on PYTHONPATH:
pip install --no-deps --target out/peer map-closures==2.2.0
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from pmc_registration import LoopCloser
from pmc_registration.geometry.poses import make_pose, rotation_from_vector
from scenarios.drives import Drive, wheels
from scenarios.pairs import data_folder
from scenarios.places import PLACES

from ..markdown import Table, share
from .map_closures_peer import close_loops

VARIANTS: dict[str, Callable[[Drive], Drive]] = {
    "given": lambda drive: drive,
    "backwards": Drive.backwards,
    "no_drift": lambda drive: drive.drifting(0),
    "drift_x3": lambda drive: drive.drifting(-3, seed=1),
    "drift_x15": lambda drive: drive.drifting(15, seed=2),
    "wheels_x10": lambda drive: replace(drive, odometry=wheels(drive.truth, 10)),
    "backwards_x5": lambda drive: drive.backwards().drifting(5, seed=3),
    "tilted": lambda drive: drive.remounted(make_pose(rotation_from_vector([1.9, -0.8, 1.1]), 0)),
}
# Metres of a local map: MapClosures' default, and shorter ones, since these sequences are short for it.
PEER_MAP_LENGTHS = (100.0, 50.0, 25.0, 10.0)


def ours(drive: Drive) -> list[object]:
    """Every loop that was ever given out is judged, retracted or not."""
    closer, loops, start = LoopCloser(), [], time.perf_counter()
    for scan, pose, stamp in zip(drive.scans, drive.odometry, drive.stamps, strict=True):
        loops += closer.add(scan, pose, stamp)
    corrected = closer.trajectory()
    spent = time.perf_counter() - start
    ends = [(*drive.rows([loop.source_stamp, loop.target_stamp]), loop.transform) for loop in loops]
    right = [end[0] for end in ends if drive.is_right(*end)]
    errors = [drive.error(*end) for end in ends] or [(0.0, 0.0)]
    return [
        share(drive.revisits_found(right), len(drive.revisits())),
        len(loops),
        len(loops) - len(right),
        "{:.1f}°, {:.2f} m".format(*map(max, zip(*errors, strict=True))),
        drive.position_error(*closer.trajectory(corrected=False)),
        drive.position_error(*corrected),
        spent,
        float(drive.stamps[-1] - drive.stamps[0]),
    ]


def peer(drive: Drive) -> list[str]:
    """At its default, and at whichever length of local map finds the most here."""
    results = []
    for length in PEER_MAP_LENGTHS:
        covered, closures, false = close_loops(drive, length)
        results.append((drive.revisits_found(covered), -false, closures, length))
    return [
        f"{found}; {-false} of {closures} false; {length:.0f} m"
        for found, false, closures, length in (results[0], max(results))
    ]


def main() -> None:
    folder = data_folder() / "sequences"
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "--sequences", nargs="+", default=[*sorted(path.name for path in folder.iterdir()), *PLACES]
    )
    parser.add_argument("--seed", type=int, default=0, help="of the simulated places")
    parser.add_argument("--variants", nargs="+", choices=list(VARIANTS), default=list(VARIANTS))
    parser.add_argument("--no-peer", action="store_true")
    arguments = parser.parse_args()
    columns = ["sequence", "variant", "revisits", "found", "loops", "false", "worst loop"]
    columns += ["RMS before (m)", "RMS after (m)", "took (s)", "driven in (s)"]
    columns += [] if arguments.no_peer else ["MapClosures: found", "the same, best map length"]
    table = Table("Loop closure", columns)
    for name in arguments.sequences:
        given = Drive.through(name, arguments.seed) if name in PLACES else Drive.read(folder / name)
        for variant in arguments.variants:
            drive = VARIANTS[variant](given)
            theirs = [] if arguments.no_peer else peer(drive)
            table.row(name, variant, len(drive.revisits()), *ours(drive), *theirs)
    Path("out").mkdir(exist_ok=True)
    Path("out/loops.md").write_text("\n".join(table.lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
